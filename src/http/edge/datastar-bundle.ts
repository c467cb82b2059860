import { lazy } from '../../base/async.js';
import { compress } from '../response/compression.js';
import type { Headers } from '../response/head.js';
import { encodingFor } from '../response/send.js';
import type { Interceptor } from '../server.js';

/** These two also stand in src/embedded/http-nu/datastar/mod.nu. */
const PATH = '/datastar@1.0.2.js';
const CDN_URL = 'https://cdn.jsdelivr.net/gh/starfederation/datastar@1.0.2/bundles/datastar.js';

/** Answers for Datastar's script: with `bundle`, or else by sending the client to the CDN. */
export function serveDatastar(bundle: Uint8Array | undefined): Interceptor {
  const compressed = bundle && {
    br: lazy(async () => compress(bundle, 'br', 11)),
    gzip: lazy(async () => compress(bundle, 'gzip')),
  };
  return (exchange) => {
    if (exchange.request.path !== PATH) return false;
    if (!compressed) exchange.send(307, { location: CDN_URL });
    else {
      const headers: Headers = {
        'content-type': 'text/javascript; charset=utf-8',
        'cache-control': 'public, max-age=31536000, immutable',
      };
      const encoding = encodingFor(exchange, 200, headers);
      if (!encoding) exchange.send(200, headers, bundle);
      else void compressed[encoding]().then((bytes) => exchange.send(200, headers, bytes));
    }
    return true;
  };
}
