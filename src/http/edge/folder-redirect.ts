import type { Exchange } from '../exchange.js';
import type { Headers } from '../response/head.js';

/** Sends the client to the same path with a slash after it, so that relative links work there. */
export function redirectToFolder(exchange: Exchange, status: number, headers: Headers): void {
  // One slash in front, and no more, keeps it on this host.
  const location = exchange.request.wireUri.replace(/^[/\\]*([^?]*)/, '/$1/');
  exchange.send(status, { ...headers, location });
}
