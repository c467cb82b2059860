// Connects as `psql` does. The driver's own reading of `sslmode` is another, and has no fallback.

import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { unescape } from 'node:querystring';
import { checkServerIdentity, type ConnectionOptions, type PeerCertificate } from 'node:tls';
import pg from 'pg';
import { codeOf, ignore, messageOf, reasonOf } from '../../base/errors.js';

/** TLS with these options, or none. */
type Transport = ConnectionOptions | false;
type Setting = (name: string) => string | undefined;

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
/** The driver's own spellings, in `ssl=` or `sslmode=`. */
const OLDER_MODES = new Map([
  ['true', 'verify-full'],
  ['1', 'verify-full'],
  ['0', 'disable'],
  ['false', 'disable'],
  ['no-verify', 'require'],
]);
const TLS_PARAMETER = /^ssl(mode|rootcert|crl|cert|key|password)?=/;
/** Failures that another transport would meet too. The last is a server that is starting up. */
const UNREACHABLE = [
  'ECONNREFUSED',
  'ENOTFOUND',
  'EHOSTUNREACH',
  'ETIMEDOUT',
  'EAI_AGAIN',
  '57P03',
];

/** Makes the connections to one database. */
export class Connector {
  readonly #config: pg.ClientConfig;
  /** In the order to try them. */
  readonly #transports: Transport[];
  /** The one that worked last. */
  #transport: Transport = false;

  constructor(url: string) {
    const [address, query = ''] = url.split(/\?(.*)/s);
    const parameters = query.split('&');
    const given = new Map(
      parameters
        .filter((parameter) => TLS_PARAMETER.test(parameter))
        .map((parameter) => parameter.split(/=(.*)/s, 2).map(unescape) as [string, string]),
    );
    const others = parameters.filter((parameter) => !TLS_PARAMETER.test(parameter));
    this.#config = {
      connectionString: `${address}?${others.join('&')}`,
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
      application_name: 'http-nu',
    };
    const setting: Setting = (name) =>
      (given.get(name) ?? process.env[`PG${name.toUpperCase()}`]) || undefined;
    const mode = modeOf(given.get('sslmode') ?? given.get('ssl') ?? setting('sslmode'), setting);
    const isUnixSocket = new pg.Client({ ...this.#config, ssl: true }).host.startsWith('/');
    this.#transports = isUnixSocket ? [false] : transportsFor(mode, setting);
  }

  /** Tries each transport that the mode allows. */
  async connect(config: pg.ClientConfig = {}): Promise<pg.Client> {
    const reasons = new Set<string>();
    for (const ssl of this.#transports) {
      const client = new pg.Client({ ...this.#config, ...config, ssl }).on('error', ignore);
      try {
        await client.connect();
        this.#transport = ssl;
        return client;
      } catch (error) {
        client.end().catch(ignore);
        reasons.add(messageOf(error));
        if (UNREACHABLE.includes(codeOf(error) ?? '')) break;
      }
    }
    throw new Error([...reasons].join('; then '));
  }

  /** Each connection of the pool goes the way that `connect` found last. */
  pool(config: pg.PoolConfig): pg.Pool {
    const current = () => ({ ...this.#config, ...config, ssl: this.#transport });
    class Client extends pg.Client {
      constructor() {
        super(current());
        this.on('error', ignore);
      }
    }
    return new pg.Pool({ ...this.#config, ...config, Client }).on('error', ignore);
  }
}

function modeOf(given: string | undefined, setting: Setting): string {
  const trustsSystem = setting('sslrootcert') === 'system';
  if (given === undefined) return trustsSystem ? 'verify-full' : 'prefer';
  const mode = OLDER_MODES.get(given) ?? given;
  if (!MODES.includes(mode))
    throw new Error(`sslmode is "${mode}", and must be one of ${MODES.join(', ')}`);
  if (trustsSystem && mode !== 'verify-full')
    throw new Error('sslrootcert=system needs sslmode=verify-full');
  return mode;
}

function transportsFor(mode: string, setting: Setting): Transport[] {
  if (mode === 'disable') return [false];
  const file = (name: string, usualName: string) => fileOf(name, setting(name), usualName);
  const ca = setting('sslrootcert') === 'system' ? undefined : file('sslrootcert', 'root.crt');
  const cert = file('sslcert', 'postgresql.crt');
  // Anybody can get a certificate from a public authority, so with those the name must fit too.
  const checksName = mode === 'verify-full' || !ca;
  const tls: ConnectionOptions = {
    ca,
    crl: ca && file('sslcrl', 'root.crl'),
    cert,
    key: cert && file('sslkey', 'postgresql.key'),
    passphrase: setting('sslpassword'),
    rejectUnauthorized: ca !== undefined || mode.startsWith('verify'),
    checkServerIdentity: checksName ? checkName : () => undefined,
  };
  if (mode === 'allow') return [false, tls];
  return mode === 'prefer' ? [tls, false] : [tls];
}

/** The file that a setting names, or else the usual one, if that is there. */
function fileOf(name: string, given: string | undefined, usualName: string): Buffer | undefined {
  const path = given ?? join(homedir(), '.postgresql', usualName);
  try {
    return given !== undefined || existsSync(path) ? readFileSync(path) : undefined;
  } catch (error) {
    throw new Error(`cannot read the ${name} ${path}: ${reasonOf(error)}`, { cause: error });
  }
}

/** Unlike Node, `psql` also takes an IP address as the common name. */
function checkName(host: string, certificate: PeerCertificate): Error | undefined {
  if (!certificate.subjectaltname && certificate.subject.CN === host) return undefined;
  return checkServerIdentity(host, certificate);
}
