import { parseAddress, type Address } from '../base/address.js';
import { readCertificate } from '../http/edge/tls/certificate.js';
import { readDenyList } from '../http/edge/deny-list.js';
import { IpRanges } from '../http/request/ip-ranges.js';
import { redirectToHttps } from '../http/edge/redirect-to-https.js';
import { Server, type Interceptor, type ServerOptions } from '../http/server.js';
import type { Logger } from '../log/logger.js';
import type { Options } from './options.js';

export interface Edge {
  server: Server;
  url: string;
  /** Each reads one kind of file again, and throws if it cannot. */
  rereads: (() => void)[];
}

/** Opens the listeners that the options ask for. */
export async function openEdge(
  address: Address,
  options: Options,
  wiring: Pick<ServerOptions, 'log' | 'runner'>,
): Promise<Edge> {
  const { tls, tlsKey, redirectHttp, trustProxy, deny } = options;
  const server = new Server({
    ...wiring,
    dev: options.dev ?? false,
    trustedProxies: trustProxy?.reduce(
      (ranges, cidr) => ranges.add(cidr, '--trust-proxy'),
      new IpRanges(),
    ),
    denyMode: options.denyMode,
    timeoutMs: options.timeout,
    maxBody: options.maxBody,
    maxHandlers: options.maxHandlers,
  });
  const rereadDenyList = () => void (server.denied = deny && readDenyList(deny));
  rereadDenyList();

  const certificate = tls === undefined ? undefined : readCertificate(tls, tlsKey);
  const listener = await server.listen(
    address,
    certificate,
    await datastarFor(options, wiring.log),
  );
  if (redirectHttp)
    await server.listen(parseAddress(redirectHttp), undefined, redirectToHttps(listener.address));

  const rereadCertificate = () => tls && listener.setCertificate(readCertificate(tls, tlsKey));
  return { server, url: listener.url, rereads: [rereadDenyList, rereadCertificate] };
}

async function datastarFor(options: Options, log: Logger): Promise<Interceptor | undefined> {
  const { datastar, datastarRocket, datastarBundle } = options;
  if (!datastar && !datastarRocket && datastarBundle === undefined) return undefined;
  const { serveDatastar } = await import('../http/edge/datastar-bundle.js');
  return serveDatastar(datastarRocket ? 'datastar-rocket' : 'datastar', datastarBundle, log);
}
