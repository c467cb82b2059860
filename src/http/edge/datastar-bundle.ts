import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { lazy } from '../../base/async.js';
import { EMBEDDED } from '../../base/package.js';
import { readUserFile } from '../../base/text.js';
import type { Logger } from '../../log/logger.js';
import type { Exchange } from '../exchange.js';
import { compress } from '../response/compression.js';
import type { Headers } from '../response/head.js';
import { encodingFor } from '../response/send.js';
import type { Interceptor } from '../server.js';

export type BundleName = 'datastar' | 'datastar-rocket';

/** The module that scripts import says which version we serve. */
const VERSION = /^const DATASTAR_VERSION = "(.+)"$/m.exec(
  readFileSync(join(EMBEDDED, 'http-nu/datastar/mod.nu'), 'utf8'),
)![1]!;

/** Pages may still name the paths of our earlier releases. */
const VERSIONS: Record<BundleName, string[]> = {
  datastar: [VERSION, '1.0.2'],
  'datastar-rocket': [VERSION],
};

/** Answers for Datastar's script: with `file`, or else by sending the client to the CDN. */
export function serveDatastar(
  name: BundleName,
  file: string | undefined,
  log: Logger,
): Interceptor {
  const versions = new Map(VERSIONS[name].map((version) => [`/${name}@${version}.js`, version]));
  const sendFile = file === undefined ? undefined : senderOf(readBundle(name, file, log));
  return (exchange) => {
    const version = versions.get(exchange.request.path);
    if (version === undefined) return false;
    if (sendFile) sendFile(exchange);
    else exchange.send(307, { location: cdnUrlOf(name, version) });
    return true;
  };
}

function cdnUrlOf(name: BundleName, version: string): string {
  return `https://cdn.jsdelivr.net/gh/starfederation/datastar@${version}/bundles/${name}.js`;
}

function readBundle(name: BundleName, file: string, log: Logger): Buffer {
  const bundle = readUserFile(file, 'Datastar bundle');
  const version = /^\/\/ Datastar v(\d[\w.-]*)/.exec(bundle.toString('utf8', 0, 100))?.[1];
  if (version !== undefined && version !== VERSION) {
    log.warn(
      `${file} is Datastar ${version}, but browsers will keep it as ${VERSION}; replace it with ${cdnUrlOf(name, VERSION)}`,
    );
  }
  return bundle;
}

function senderOf(bundle: Uint8Array): (exchange: Exchange) => void {
  const compressed = {
    br: lazy(async () => compress(bundle, 'br', 11)),
    gzip: lazy(async () => compress(bundle, 'gzip')),
  };
  return (exchange) => {
    const headers: Headers = {
      'content-type': 'text/javascript; charset=utf-8',
      'cache-control': 'public, max-age=31536000, immutable',
    };
    const encoding = encodingFor(exchange, 200, headers);
    if (!encoding) exchange.send(200, headers, bundle);
    else void compressed[encoding]().then((bytes) => exchange.send(200, headers, bytes));
  };
}
