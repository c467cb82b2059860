// What a target is asked, given what the client asked.

import { dropHopByHop, type Headers } from '../../response/head.js';
import { toWire, type Request } from '../../request/request.js';

export interface Rewrites {
  headers: Headers;
  preserveHost: boolean;
  stripPrefix: string | undefined;
  /** Replaces the query. It starts with its `?`, unless it is empty. */
  search: string | undefined;
}

export function forwardedPath(request: Request, target: URL, rewrites: Rewrites): string {
  let { path } = request;
  const prefix = rewrites.stripPrefix?.replace(/\/$/, '');
  if (prefix && `${path}/`.startsWith(`${prefix}/`)) path = path.slice(prefix.length);
  if (!path.startsWith('/')) path = `/${path}`;
  const base = target.pathname.replace(/\/$/, '');
  const queries = [target.search, rewrites.search ?? request.search].filter(
    (search) => search !== '',
  );
  return (
    base +
    toWire(
      path + (queries.length === 2 ? `${queries[0]}&${queries[1]!.slice(1)}` : queries.join('')),
    )
  );
}

export function forwardedHeaders(
  request: Request,
  rewrites: Rewrites,
  bodyLength?: number,
): Headers {
  const headers: Headers = {};
  for (const [name, value] of request.headers) {
    if (name === 'expect' || name === 'content-length') continue;
    if (name !== 'host' || rewrites.preserveHost) headers[name] = toWire(value);
  }
  dropHopByHop(headers);

  const chain = request.viaTrustedProxy ? request.headers.get('x-forwarded-for') : undefined;
  const forwardedFor = [chain, request.remoteIp].filter(Boolean).join(', ');
  const { scheme, host } = request;
  for (const [name, value] of [
    ['x-forwarded-for', forwardedFor],
    ['x-forwarded-proto', scheme],
    ['x-forwarded-host', host],
  ] as const) {
    if (value) headers[name] = toWire(value);
    else delete headers[name];
  }
  Object.assign(headers, rewrites.headers);
  if (bodyLength !== undefined) headers['content-length'] = String(bodyLength);
  return headers;
}
