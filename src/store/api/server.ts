import { createHash, timingSafeEqual } from 'node:crypto';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import { addressToText, bind, type Address } from '../../base/address.js';
import { drained } from '../../base/async.js';
import { messageOf, UserError } from '../../base/errors.js';
import { InvalidInput } from '../frame.js';
import { route, type Answer, type Asked } from './routes.js';

type Backing = Pick<Asked, 'store' | 'evaluate'>;
/** Gives the answer that turns a request away, if it must be. */
type Guard = (request: IncomingMessage) => Answer | undefined;

/** Room for the largest meta, in Base64. */
const MAX_HEADER_BYTES = 4_000_000;

/** Serves the API on a socket that only its owner can use. */
export async function serveOnSocket(backing: Backing, path: string): Promise<void> {
  const umask = process.umask(0o177);
  await bind(createApi(backing), { path }).finally(() => process.umask(umask));
}

/** Serves the API at `--expose`, and gives its address. */
export async function expose(
  backing: Backing,
  address: Address,
  token: string | undefined,
): Promise<string> {
  if ('path' in address) return serveOnSocket(backing, address.path).then(() => address.path);
  if (!token && !/^(localhost|127(\.\d+){3}|::1)$/.test(address.host)) {
    throw new UserError(
      `--expose ${addressToText(address)} would let the network run code here; set HTTP_NU_EXPOSE_TOKEN, or expose on 127.0.0.1`,
    );
  }
  return addressToText(
    await bind(
      createApi(backing, (request) => refusalOf(request, token)),
      address,
    ),
  );
}

function refusalOf({ headers }: IncomingMessage, token: string | undefined): Answer | undefined {
  // A page can point its own name at loopback, and its GETs then carry no origin.
  const host = (headers.host ?? 'localhost').replace(/:\d*$/, '').replace(/^\[|\]$/g, '');
  const isRebound = !token && host !== 'localhost' && !isIP(host);
  if (headers.origin !== undefined || headers['sec-fetch-site'] !== undefined || isRebound) {
    return { status: 403, body: 'The store does not answer browsers\n' };
  }
  if (!token) return undefined;
  // The `xs` client sends the password of its URL, as Basic.
  const [scheme = '', credentials = ''] = (headers.authorization ?? '').split(/ +/);
  const offered = /^basic$/i.test(scheme)
    ? Buffer.from(credentials, 'base64')
        .toString()
        .replace(/^[^:]*:/, '')
    : credentials;
  const digest = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(offered), digest(token))
    ? undefined
    : { status: 401, body: 'A bearer token is needed\n' };
}

function createApi(backing: Backing, guard?: Guard): Server {
  const answer = async (request: IncomingMessage, response: ServerResponse) => {
    const over = new AbortController();
    response.on('close', () => over.abort());
    const [path = '', search] = request.url!.replace(/^https?:\/\/[^/?]*\/?/, '/').split(/\?(.*)/s);
    try {
      const asked = {
        ...backing,
        request,
        query: new URLSearchParams(search),
        signal: over.signal,
      };
      await send(response, guard?.(request) ?? (await route(asked, path)));
    } catch (error) {
      if (response.headersSent) return void response.destroy();
      const status = error instanceof InvalidInput ? 400 : error instanceof RangeError ? 413 : 500;
      await send(response, { status, body: `${messageOf(error)}\n` });
    }
  };
  // The `xs` client sends no `Host`.
  return createServer(
    { maxHeaderSize: MAX_HEADER_BYTES, requireHostHeader: false },
    (request, response) => void answer(request, response),
  );
}

async function send(response: ServerResponse, { status = 200, type, body }: Answer): Promise<void> {
  response.statusCode = status;
  if (status === 401) response.setHeader('www-authenticate', 'Bearer');
  if (body !== undefined) response.setHeader('content-type', type ?? 'text/plain; charset=utf-8');
  if (typeof body === 'object' && Symbol.asyncIterator in body) {
    response.flushHeaders();
    for await (const chunk of body) {
      if (response.destroyed) return;
      if (!response.write(chunk)) await drained(response);
    }
    response.end();
  } else response.end(body);
}
