import { createHash, createPrivateKey, generateKeyPairSync, randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { reasonOf, UserError } from '../../../base/errors.js';
import { readCertificate, type Certificate } from '../tls/certificate.js';
import type { AcmeSettings } from './settings.js';

/** Leaves room for an ending in a file's name. */
const MAX_STEM_LENGTH = 200;

/** An order may not be placed before `until`, for this `reason`. */
export interface Hold {
  until: number;
  reason: string;
}

export function newKey(): string {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return privateKey.export({ type: 'pkcs8', format: 'pem' }) as string;
}

/** What outlives a restart. Each authority has a folder, so a test's certificate is never reused. */
export class AcmeState {
  readonly #folder: string;
  readonly #stem: string;
  readonly #domains: string;

  constructor(root: string, { directory, domains }: AcmeSettings) {
    const digest = createHash('sha256').update(directory.href).digest('hex').slice(0, 8);
    this.#folder = join(root, `${directory.hostname}-${digest}`);
    this.#stem = join(this.#folder, domains[0]!.slice(0, MAX_STEM_LENGTH));
    this.#domains = domains.toSorted().join();
    try {
      fs.mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      fs.accessSync(this.#folder, fs.constants.R_OK | fs.constants.W_OK);
    } catch (error) {
      throw new UserError(
        `cannot keep certificates in ${root}: ${reasonOf(error)}; set --acme-state`,
      );
    }
  }

  /** Makes one at first use. */
  accountKey(): string {
    const path = join(this.#folder, 'account.key');
    if (!fs.existsSync(path)) writeAtomically(path, newKey());
    try {
      const key = fs.readFileSync(path, 'utf8');
      createPrivateKey(key);
      return key;
    } catch (error) {
      throw new Error(
        `cannot use the key ${path}: ${reasonOf(error)}; restore it, or remove it for a new account`,
        { cause: error },
      );
    }
  }

  /** All that are kept, for whichever names. `onDamaged` hears of each file that holds none. */
  certificates(onDamaged: (path: string) => void): Certificate[] {
    // A folder that was removed under us must not stand in the way of renewal.
    if (!fs.existsSync(this.#folder)) return [];
    const names = fs.readdirSync(this.#folder).filter((name) => name.endsWith('.pem'));
    return names.flatMap((name) => {
      const path = join(this.#folder, name);
      try {
        return [readCertificate(path)];
      } catch {
        onDamaged(path);
        return [];
      }
    });
  }

  /** One file holds both, so that a crash cannot part a certificate from its key. */
  saveCertificate({ cert, key }: Certificate): void {
    writeAtomically(`${this.#stem}.pem`, key + cert);
    fs.rmSync(`${this.#stem}.hold`, { force: true });
  }

  /** The hold on orders for just these names, if there is one. */
  hold(): Hold | undefined {
    try {
      const saved = JSON.parse(fs.readFileSync(`${this.#stem}.hold`, 'utf8')) as Hold & {
        domains: string;
      };
      return saved.domains === this.#domains && saved.until > Date.now() ? saved : undefined;
    } catch {
      return undefined; // At worst, the authority says it again.
    }
  }

  saveHold(hold: Hold): void {
    writeAtomically(`${this.#stem}.hold`, JSON.stringify({ ...hold, domains: this.#domains }));
  }
}

/** The file is whole or as it was, and never readable by another user. */
function writeAtomically(path: string, text: string): void {
  const draft = `${path}.${randomUUID()}`;
  try {
    fs.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    fs.writeFileSync(draft, text, { mode: 0o600, flag: 'wx', flush: true });
    fs.renameSync(draft, path);
  } catch (error) {
    fs.rmSync(draft, { force: true });
    throw new Error(`cannot write ${path}: ${reasonOf(error)}`, { cause: error });
  }
}
