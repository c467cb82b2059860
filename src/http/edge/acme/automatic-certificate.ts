import { setTimeout as sleep } from 'node:timers/promises';
import { ignore, messageOf } from '../../../base/errors.js';
import type { Logger } from '../../../log/logger.js';
import { certificateEvent, factsOf } from '../tls/certificate.js';
import type { Certificate, CertificateSource } from '../tls/certificate.js';
import { Challenges } from './challenges.js';
import { AcmeFailure, Backoff } from './failure.js';
import type { AcmeSettings } from './settings.js';
import { AcmeState } from './state.js';

/** With this, a listener speaks TLS and fails every handshake. */
const NONE: Certificate = { cert: '', key: '' };
/** Timers stand still while a machine sleeps, so long waits go by the clock. */
const CLOCK_CHECK_MS = 60_000;

/** A certificate that is ordered by ACME, kept on disk, and renewed when a third of its life is left. */
export class AutomaticCertificate implements CertificateSource {
  certificate = NONE;
  onChange: CertificateSource['onChange'] = ignore;
  readonly challenges = new Challenges();
  readonly #state: AcmeState;
  readonly #damagedFiles = new Set<string>();
  #backoff = new Backoff();

  constructor(
    private readonly settings: AcmeSettings,
    stateFolder: string,
    private readonly log: Logger,
  ) {
    this.#state = new AcmeState(stateFolder, settings);
    this.certificate = this.#bestKept();
  }

  /** Another server that shares the folder may have renewed. */
  reread(): void {
    const best = this.#bestKept();
    if (best !== this.certificate) this.#use(best);
  }

  /** Never ends. `validationAdvice` is for when the authority cannot fetch a proof. */
  async keepRenewed(validationAdvice: string): Promise<never> {
    if (this.#unserved(this.certificate).length > 0 || this.#hasExpired(this.certificate))
      this.log.warn(
        `ordering a certificate from ${this.settings.directory.host}. ${this.#standing()}`,
      );
    const hold = this.#state.hold();
    if (hold) this.#logFailure(hold.reason, hold.until);

    for (let notBefore = hold?.until ?? 0; ;) {
      await clockReaches(() => Math.max(notBefore, this.#renewalTime()));
      try {
        await this.#renew();
        this.#backoff = new Backoff();
      } catch (error) {
        notBefore = this.#backOff(error, validationAdvice);
      }
    }
  }

  async #renew(): Promise<void> {
    this.reread();
    if (this.#renewalTime() > Date.now()) return;
    const { orderCertificate } = await import('./order.js');
    const issued = await orderCertificate(this.settings, this.#state.accountKey(), this.challenges);
    this.#save(() => this.#state.saveCertificate(issued));
    this.#use(issued);
    // Without a pause, this would order certificates until the authority's limit is spent.
    if (this.#renewalTime() <= Date.now())
      throw new Error("the new certificate is due for renewal already; check this machine's clock");
  }

  #use(certificate: Certificate): void {
    this.onChange(certificate);
    this.certificate = certificate;
    this.log.emit(certificateEvent(certificate));
  }

  /** Gives the time of the next try. */
  #backOff(error: unknown, validationAdvice: string): number {
    const failure =
      error instanceof AcmeFailure ? error : new AcmeFailure('refusal', messageOf(error));
    const reason = failure.message + (failure.kind === 'validation' ? `; ${validationAdvice}` : '');
    const until = Date.now() + this.#backoff.after(failure);
    // A restart after a mended mistake tries at once, but not against the authority's word.
    if (failure.retryAfterMs > 0)
      this.#save(() => this.#state.saveHold({ until: Date.now() + failure.retryAfterMs, reason }));
    this.#logFailure(reason, until);
    return until;
  }

  #save(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.log.error(`${messageOf(error)}; a restart will have to ask the authority again`);
    }
  }

  #logFailure(reason: string, nextTry: number): void {
    const { domains, directory } = this.settings;
    this.log.error(
      `cannot get a certificate for ${domains.join(', ')} from ${directory.host}: ${reason}\n` +
        `${this.#standing()} The next try is at ${new Date(nextTry).toISOString()}.`,
    );
  }

  /** What clients meet for now. */
  #standing(): string {
    const unserved = this.#unserved(this.certificate);
    if (unserved.length > 0)
      return `There is no certificate for ${unserved.join(', ')} yet, so TLS handshakes fail.`;
    const expiry = new Date(factsOf(this.certificate).validTo).toISOString();
    return this.#hasExpired(this.certificate)
      ? `The old certificate expired at ${expiry}, so clients refuse it.`
      : `The old certificate stays in use, and expires at ${expiry}.`;
  }

  /** After a `--domain` is added, the certificate for the others serves until there is a new one. */
  #bestKept(): Certificate {
    const kept = this.#state.certificates((path) => {
      if (!this.#damagedFiles.has(path))
        this.log.warn(`${path} holds no certificate with its key, and is passed over`);
      this.#damagedFiles.add(path);
    });
    const useful = [this.certificate, ...kept].filter(
      (certificate) => this.#unserved(certificate).length < this.settings.domains.length,
    );
    const byMerit = (a: Certificate, b: Certificate) =>
      Number(this.#hasExpired(a)) - Number(this.#hasExpired(b)) ||
      this.#unserved(a).length - this.#unserved(b).length ||
      this.#renewalTime(b) - this.#renewalTime(a);
    return useful.sort(byMerit)[0] ?? NONE;
  }

  #unserved(certificate: Certificate): string[] {
    const served = certificate === NONE ? [] : factsOf(certificate).domains;
    return this.settings.domains.filter((domain) => !served.includes(domain));
  }

  #hasExpired(certificate: Certificate): boolean {
    return factsOf(certificate).validTo < Date.now();
  }

  #renewalTime(certificate = this.certificate): number {
    if (this.#unserved(certificate).length > 0) return 0;
    const { validFrom, validTo } = factsOf(certificate);
    return validTo - (validTo - validFrom) / 3;
  }
}

async function clockReaches(time: () => number): Promise<void> {
  for (let leftMs; (leftMs = time() - Date.now()) > 0;)
    await sleep(Math.min(leftMs, CLOCK_CHECK_MS));
}
