import { busAttach, busPub, busSub } from './bus.js';
import { events } from './events.js';
import { exit } from './exit.js';
import { fastCgi } from './fastcgi.js';
import { form } from './form.js';
import { highlight, highlightLang, highlightTheme } from './highlight.js';
import { decodeBody, hashBody } from './large-bodies.js';
import { md } from './md.js';
import { mj, mjCompile, mjRender } from './mj.js';
import { passwordHash, passwordVerify } from './password.js';
import { print } from './print.js';
import { reverseProxy } from './reverse-proxy.js';
import { append } from './store/append.js';
import { cas, casPost } from './store/cas.js';
import { cat } from './store/cat.js';
import { get, importFrame, remove } from './store/frames.js';
import { id, idPack, idUnpack } from './store/id.js';
import { head, last } from './store/last.js';
import { toSse } from './to-sse.js';
import { ws, wsAccept, wsClose, wsSend } from './ws.js';

export const COMMANDS = [
  [toSse, form, print, exit, events],
  [reverseProxy, fastCgi],
  [mj, mjCompile, mjRender, md, highlight, highlightLang, highlightTheme],
  [passwordHash, passwordVerify],
  [hashBody, decodeBody],
  [busPub, busSub, busAttach, ws, wsAccept, wsSend, wsClose],
  [append, cat, last, head, get, remove, importFrame, cas, casPost, id, idUnpack, idPack],
].flat();
