import { exit } from './exit.js';
import { decodeBody, hashBody } from './large-bodies.js';
import { print } from './print.js';

export const STAND_INS = [print, exit, hashBody, decodeBody];
