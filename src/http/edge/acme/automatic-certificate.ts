import { setTimeout as sleep } from 'node:timers/promises';
import { ignore, messageOf } from '../../../base/errors.js';
import type { Logger } from '../../../log/logger.js';
import { certificateEvent } from '../tls/certificate.js';
import type { Certificate, CertificateSource } from '../tls/certificate.js';
import { Challenges } from './challenges.js';
import { Coverage } from './coverage.js';
import { AcmeFailure, Backoff } from './failure.js';
import type { AcmeSettings } from './settings.js';
import { AcmeState } from './state.js';

/** Timers stand still while a machine sleeps, so long waits go by the clock. */
const CLOCK_CHECK_MS = 60_000;

/** A certificate that is ordered by ACME, kept on disk, and renewed when a third of its life is left. */
export class AutomaticCertificate implements CertificateSource {
  onChange: CertificateSource['onChange'] = ignore;
  readonly challenges = new Challenges();
  readonly #state: AcmeState;
  readonly #damagedFiles = new Set<string>();
  #coverage: Coverage;
  #backoff = new Backoff();

  constructor(
    private readonly settings: AcmeSettings,
    stateFolder: string,
    private readonly log: Logger,
  ) {
    this.#state = new AcmeState(stateFolder, settings);
    this.#coverage = new Coverage(settings.domains);
    this.#coverage = this.#bestKept();
  }

  get certificate(): Certificate {
    return this.#coverage.certificate;
  }

  /** Another server that shares the folder may have renewed. */
  reread(): void {
    const best = this.#bestKept();
    if (best !== this.#coverage) this.#use(best);
  }

  /** Never ends. `validationAdvice` is for when the authority cannot fetch a proof. */
  async keepRenewed(validationAdvice: string): Promise<never> {
    const { directory } = this.settings;
    if (!this.#coverage.isValid)
      this.log.warn(`ordering a certificate from ${directory.host}. ${this.#coverage.describe()}`);
    const hold = this.#state.hold();
    if (hold) this.#logFailure(hold.reason, hold.until);

    for (let notBefore = hold?.until ?? 0; ;) {
      await clockReaches(() => Math.max(notBefore, this.#coverage.renewalTime));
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
    if (this.#coverage.renewalTime > Date.now()) return;
    const { orderCertificate } = await import('./order.js');
    const issued = await orderCertificate(this.settings, this.#state.accountKey(), this.challenges);
    this.#save(() => this.#state.saveCertificate(issued));
    this.#use(new Coverage(this.settings.domains, issued));
    // Without a pause, this would order certificates until the authority's limit is spent.
    if (this.#coverage.renewalTime <= Date.now())
      throw new Error("the new certificate is due for renewal already; check this machine's clock");
  }

  #use(coverage: Coverage): void {
    this.onChange(coverage.certificate);
    this.#coverage = coverage;
    this.log.emit(certificateEvent(coverage.certificate));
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
        `${this.#coverage.describe()} The next try is at ${new Date(nextTry).toISOString()}.`,
    );
  }

  /** After a `--domain` is added, the certificate for the others serves until there is a new one. */
  #bestKept(): Coverage {
    const kept = this.#state.certificates((path) => {
      if (!this.#damagedFiles.has(path))
        this.log.warn(`${path} holds no certificate with its key, and is passed over`);
      this.#damagedFiles.add(path);
    });
    return kept
      .map((certificate) => new Coverage(this.settings.domains, certificate))
      .reduce((best, other) => (other.isBetterThan(best) ? other : best), this.#coverage);
  }
}

async function clockReaches(time: () => number): Promise<void> {
  for (let leftMs; (leftMs = time() - Date.now()) > 0;)
    await sleep(Math.min(leftMs, CLOCK_CHECK_MS));
}
