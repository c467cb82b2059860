import { factsOf, type Certificate } from '../tls/certificate.js';

/** With this, a listener speaks TLS and fails every handshake. */
const NONE: Certificate = { cert: '', key: '' };
const NO_FACTS = { domains: [] as string[], validFrom: 0, validTo: 0 };

/** How well a certificate, or the lack of one, serves the names of `--domain`. */
export class Coverage {
  /** When a third of its lifetime is left, or at once if it lacks a name. */
  readonly renewalTime: number;
  readonly #missing: string[];
  readonly #expiry: number;

  constructor(
    private readonly wanted: string[],
    readonly certificate = NONE,
  ) {
    const { domains, validFrom, validTo } = certificate === NONE ? NO_FACTS : factsOf(certificate);
    this.#missing = wanted.filter((domain) => !domains.includes(domain));
    this.#expiry = validTo;
    this.renewalTime = this.#missing.length > 0 ? 0 : validTo - (validTo - validFrom) / 3;
  }

  /** Whether clients accept it for every name. */
  get isValid(): boolean {
    return this.#namesServed === this.wanted.length;
  }

  isBetterThan(other: Coverage): boolean {
    return (this.#namesServed - other.#namesServed || this.renewalTime - other.renewalTime) > 0;
  }

  /** What clients meet until there is a new one. */
  describe(): string {
    if (this.#missing.length > 0)
      return `There is no certificate for ${this.#missing.join(', ')} yet, so TLS handshakes fail.`;
    const expiry = new Date(this.#expiry).toISOString();
    return this.isValid
      ? `The old certificate stays in use, and expires at ${expiry}.`
      : `The old certificate expired at ${expiry}, so clients refuse it.`;
  }

  get #namesServed(): number {
    return this.#expiry < Date.now() ? 0 : this.wanted.length - this.#missing.length;
  }
}
