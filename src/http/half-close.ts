// An HTTP/1 client is owed its responses even after its input has ended, be that by a half-close
// or by bytes that are no request. Left to itself, Node drops them.

import { STATUS_CODES, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { codeOf } from '../base/errors.js';

const PROBE_INTERVAL_MS = 100;
/** How many intervals a response gets to send something by itself. */
const PATIENCE = 5;
const STATUS_BY_ERROR: Record<string, number> = {
  ERR_HTTP_REQUEST_TIMEOUT: 408,
  HPE_CHUNK_EXTENSIONS_OVERFLOW: 413,
  HPE_HEADER_OVERFLOW: 431,
};

const startedEarly = new WeakSet<ServerResponse>();
const unreadable = new WeakSet<Socket>();

export function finishResponses(server: Server): void {
  Object.assign(server, { httpAllowHalfOpen: true });
  server.on('connection', (socket: Socket) => socket.on('end', watchForDeparture));
  server.on('clientError', onClientError);
}

/** For a connection that goes over to another protocol. */
export function stopWatching(socket: Socket): void {
  socket.off('end', watchForDeparture);
}

export function isStatusLineStarted(response: ServerResponse): boolean {
  return startedEarly.has(response);
}

/** The response whose turn it is. Node has no public name for it. */
function responseOn(socket: Socket): ServerResponse | null | undefined {
  return (socket as { _httpMessage?: ServerResponse | null })._httpMessage;
}

/**
 * A client that has left and one that has only finished sending look alike, until they are sent
 * something: the first answers with a reset, which makes the next write fail, even an empty one.
 */
function watchForDeparture(this: Socket): void {
  if (!responseOn(this)) return;
  const writtenBefore = this.bytesWritten;
  let waited = 0;
  const timer = setInterval(() => {
    const response = responseOn(this);
    if (!response || !this.writable || this.writableLength > 0) return;
    if (this.bytesWritten > writtenBefore) this.write('');
    // The size of the next chunk may start with a zero.
    else if (response.chunkedEncoding) this.write('0');
    else if (++waited < PATIENCE) return;
    else if (response.headersSent) this.destroy();
    else startStatusLine(response, this);
  }, PROBE_INTERVAL_MS);
  this.on('close', () => clearInterval(timer));
}

/** Sends the "H" that every response starts with, and has Node leave it out later. */
function startStatusLine(response: ServerResponse, socket: Socket): void {
  const writeHead = response.writeHead.bind(response);
  startedEarly.add(response);
  socket.write('H');
  response.writeHead = ((...args: Parameters<typeof writeHead>) => {
    const written = writeHead(...args) as ServerResponse & { _header: string };
    written._header = written._header.slice(1);
    return written;
  }) as typeof writeHead;
}

function onClientError(error: Error, socket: Socket): void {
  const code = codeOf(error) ?? '';
  const isBadInput = code.startsWith('HPE_') || code in STATUS_BY_ERROR;
  if (!isBadInput) return void socket.destroy();
  // Each further piece of input brings the error again.
  if (unreadable.has(socket)) return;
  unreadable.add(socket);
  refuseInTurn(socket, STATUS_BY_ERROR[code] ?? 400);
}

/** Answers the bad request and closes, after the responses to the good ones before it. */
function refuseInTurn(socket: Socket, status: number): void {
  const response = responseOn(socket);
  if (response?.req.complete)
    return void response.once('finish', () => refuseInTurn(socket, status));
  if (socket.writable && !response?.headersSent)
    socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`);
  while (socket.writableCorked) socket.uncork();
  socket.destroy();
}
