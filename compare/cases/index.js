import commandLine from './command-line.js';
import commands from './commands.js';
import http from './http.js';
import modules from './modules.js';
import rendering from './rendering.js';
import store from './store.js';

export const GROUPS = [commandLine, commands, http, modules, rendering, store].flat();
