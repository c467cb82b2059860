import { once } from 'node:events';
import { lstatSync, rmSync } from 'node:fs';
import { connect, isIPv6, type AddressInfo, type Server } from 'node:net';
import { resolve } from 'node:path';
import { codeOf, reasonOf, UserError } from './errors.js';

export type Address = { host: string; port: number } | { path: string };

/** The system cuts a longer path short without a word. */
export const MAX_SOCKET_PATH = process.platform === 'linux' ? 107 : 103;

/** Reads `:PORT`, `HOST:PORT`, `[::1]:PORT`, or the path of a Unix socket. */
export function parseAddress(text: string): Address {
  if (/^[./]/.test(text)) return { path: text };
  const [, ipv6, name, port] = /^(?:\[([^\]]+)\]|([^\s:[\]/]*)):(\d{1,5})$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65535) {
    throw new UserError(`"${text}" is not an address; write :3001, HOST:PORT or ./path/to/socket`);
  }
  return { host: ipv6 ?? (name || '127.0.0.1'), port: Number(port) };
}

export function addressToText(address: Address): string {
  if ('path' in address) return address.path;
  return `${isIPv6(address.host) ? `[${address.host}]` : address.host}:${address.port}`;
}

const REMEDIES: Record<string, string> = {
  EADDRINUSE: 'the address is already in use; stop what holds it, or choose another',
  EADDRNOTAVAIL: 'this machine has no such address; choose one that it has',
  ENOTFOUND: 'the host name is unknown; check its spelling',
  EAI_AGAIN: 'the host name does not resolve; check its spelling',
  EACCES: 'permission denied; choose a port above 1023, or a folder that exists and is yours',
};

/** Starts listening, and gives the address with its real port. A socket file goes at exit. */
export async function bind(server: Server, address: Address): Promise<Address> {
  try {
    if ('path' in address) await clearSocketPath(address.path);
    await once(server.listen({ ...address, backlog: 4096 }), 'listening');
  } catch (error) {
    const reason = REMEDIES[codeOf(error) ?? ''] ?? reasonOf(error);
    throw new UserError(`cannot listen on ${addressToText(address)}: ${reason}`);
  }
  if ('path' in address) {
    const path = resolve(address.path);
    process.on('exit', () => server.listening && rmSync(path, { force: true }));
    return address;
  }
  const { address: host, port } = server.address() as AddressInfo;
  return { host, port };
}

/** Removes a socket file that nothing listens on any more. */
async function clearSocketPath(path: string): Promise<void> {
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH) {
    throw new Error(`the path is over ${MAX_SOCKET_PATH} bytes long; choose a shorter one`);
  }
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isSocket()) throw new Error('a file that is no socket is there; choose another path');
  if (!(await isListening(path))) rmSync(path);
}

export async function isListening(path: string): Promise<boolean> {
  const probe = connect(path);
  try {
    await once(probe, 'connect');
    return true;
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED' || codeOf(error) === 'ENOENT') return false;
    throw error;
  } finally {
    probe.destroy();
  }
}
