// Which script a request is for, and the CGI variables that tell it of the request.

import { join } from 'node:path';
import { VERSION } from '../../../base/package.js';
import { segmentsOf, statOf, staysUnder } from '../../../base/paths.js';
import type { Exchange } from '../../exchange.js';

export interface Site {
  /** An absolute path. */
  root: string;
  index: string;
  /** A front controller, which gets every request. */
  script: string | undefined;
}

export interface Script {
  /** Its path under the root, with a slash in front. */
  name: string;
  /** The rest of the request's path. */
  pathInfo: string;
}

/** Only an existing `.php` file will do: PHP would gladly run `/upload.jpg/x.php`. */
export function findScript({ root, index, script }: Site, urlPath: string): Script | undefined {
  const segments = segmentsOf(script === undefined ? urlPath : encodeURI(script));
  if (!segments) return undefined;
  const isFile = (count: number) =>
    statOf(join(root, segments.slice(0, count).join('/')))?.isFile();
  const at = segments.findIndex((segment, depth) => segment.endsWith('.php') && isFile(depth + 1));
  const name = `/${(at < 0 ? [...segments, index] : segments.slice(0, at + 1)).join('/')}`;
  const file = join(root, name);
  if (!name.endsWith('.php') || !statOf(file)?.isFile() || !staysUnder(root, file))
    return undefined;

  if (script !== undefined || at < 0) return { name, pathInfo: '' };
  const rest = [...segments.slice(at + 1), ...(urlPath.endsWith('/') ? [''] : [])];
  return { name, pathInfo: rest.map((segment) => `/${segment}`).join('') };
}

export function cgiVariables(
  { request, arrival }: Exchange,
  root: string,
  script: Script,
  length: number,
) {
  const { localAddress = '', localPort = '' } = arrival.raw.socket;
  const variables: Record<string, string> = {
    GATEWAY_INTERFACE: 'CGI/1.1',
    SERVER_SOFTWARE: `http-nu/${VERSION}`,
    SERVER_PROTOCOL: request.proto,
    SERVER_NAME: request.host?.replace(/:\d*$/, '') ?? localAddress,
    SERVER_ADDR: localAddress,
    SERVER_PORT: String(localPort),
    REMOTE_ADDR: request.trustedIp ?? '',
    REMOTE_PORT: String(request.remotePort ?? ''),
    REQUEST_SCHEME: request.scheme,
    REQUEST_METHOD: request.method,
    REQUEST_URI: request.uri,
    QUERY_STRING: request.search.slice(1),
    DOCUMENT_ROOT: root,
    DOCUMENT_URI: script.name + script.pathInfo,
    SCRIPT_NAME: script.name,
    SCRIPT_FILENAME: join(root, script.name),
    CONTENT_TYPE: request.headers.get('content-type') ?? '',
    CONTENT_LENGTH: length > 0 || request.headers.has('content-length') ? String(length) : '',
    REDIRECT_STATUS: '200',
    ...(script.pathInfo && { PATH_INFO: script.pathInfo }),
    ...(request.scheme === 'https' && { HTTPS: 'on' }),
  };
  for (const [name, value] of request.headers) {
    // `Proxy` would become HTTP_PROXY, which libraries obey. `x_a` could pose as `x-a`.
    if (/^(proxy|content-length|transfer-encoding)$|[^a-z\d-]/.test(name)) continue;
    variables[`HTTP_${name.toUpperCase().replaceAll('-', '_')}`] = value;
  }
  return variables;
}
