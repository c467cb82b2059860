import { parseAddress, type Address } from '../base/address.js';
import { readUserFile } from '../base/text.js';
import { readCertificate } from '../http/edge/tls/certificate.js';
import { serveDatastar } from '../http/edge/datastar-bundle.js';
import { readDenyList } from '../http/edge/deny-list.js';
import { IpRanges } from '../http/request/ip-ranges.js';
import { redirectToHttps } from '../http/edge/redirect-to-https.js';
import { Server, type ServerOptions } from '../http/server.js';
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
  const { tls, tlsKey, redirectHttp, trustProxy, deny, datastar, datastarBundle } = options;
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

  const bundle =
    datastarBundle === undefined ? undefined : readUserFile(datastarBundle, 'Datastar bundle');
  const certificate = tls === undefined ? undefined : readCertificate(tls, tlsKey);
  const listener = await server.listen(
    address,
    certificate,
    datastar || bundle ? serveDatastar(bundle) : undefined,
  );
  if (redirectHttp)
    await server.listen(parseAddress(redirectHttp), undefined, redirectToHttps(listener.address));

  const rereadCertificate = () => tls && listener.setCertificate(readCertificate(tls, tlsKey));
  return { server, url: listener.url, rereads: [rereadDenyList, rereadCertificate] };
}
