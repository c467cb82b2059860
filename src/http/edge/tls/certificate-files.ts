import { ignore, messageOf } from '../../../base/errors.js';
import { FilePoller } from '../../../base/file-poller.js';
import { statOf } from '../../../base/paths.js';
import type { Logger } from '../../../log/logger.js';
import { certificateEvent, readCertificate } from './certificate.js';
import type { Certificate, CertificateSource } from './certificate.js';

const POLL_MS = 500;
/** The chain and the key are replaced one after the other, so both must have come to rest. */
const SETTLE_MS = 1.5 * POLL_MS;

/** The certificate in the files of `--tls` and `--tls-key`, read again when they change. */
export class CertificateFiles implements CertificateSource {
  certificate: Certificate;
  onChange: CertificateSource['onChange'] = ignore;
  #settling: NodeJS.Timeout | undefined;

  constructor(
    private readonly certPath: string,
    private readonly keyPath: string | undefined,
    private readonly log: Logger,
  ) {
    const paths = [certPath, keyPath ?? certPath];
    // A pipe, such as a shell's `<(…)`, can be read only once.
    if (paths.every((path) => statOf(path)?.isFile()))
      new FilePoller(POLL_MS, () => this.#rereadSoon()).follow(paths);
    this.certificate = readCertificate(certPath, keyPath);
  }

  reread(): void {
    const read = readCertificate(this.certPath, this.keyPath);
    if (read.cert === this.certificate.cert && read.key === this.certificate.key) return;
    this.certificate = read;
    this.onChange(read);
    this.log.emit(certificateEvent(read));
  }

  #rereadSoon(): void {
    clearTimeout(this.#settling);
    this.#settling = setTimeout(() => {
      try {
        this.reread();
      } catch (error) {
        this.log.error(`${messageOf(error)}. The old certificate stays in use.`);
      }
    }, SETTLE_MS).unref();
  }
}
