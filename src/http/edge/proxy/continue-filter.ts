import { MAX_HEADER_BYTES } from '../../listener.js';

const STATUS_AT = 'HTTP/1.1 '.length;
const DIGIT_ONE = 0x31;
const NOTHING = Buffer.alloc(0);

/** Takes `100 Continue` out of a target's bytes. Some send it unasked, and undici then hangs up. */
export class ContinueFilter {
  /** What has come of a head that may be an interim one. There is none within a final response. */
  #held: Buffer | undefined;

  /** The next bytes are the start of a response. */
  expectResponse(): void {
    this.#held = NOTHING;
  }

  /** Gives the bytes that may go on. */
  pass(chunk: Buffer): Buffer {
    if (!this.#held) return chunk;
    let bytes = this.#held.length === 0 ? chunk : Buffer.concat([this.#held, chunk]);
    let start = 0;
    for (let end; (end = endOfInterim(bytes, start)) !== 'final';) {
      if (end === 'unknown') {
        this.#held = bytes.subarray(start);
        return bytes.subarray(0, start);
      }
      if (statusAt(bytes, start) !== '100') start = end;
      else bytes = Buffer.concat([bytes.subarray(0, start), bytes.subarray(end)]);
    }
    this.#held = undefined;
    return bytes;
  }
}

function statusAt(bytes: Buffer, start: number): string {
  return bytes.toString('latin1', start + STATUS_AT, start + STATUS_AT + 3);
}

/** Where the interim response at `start` ends. What is none, or too long, is undici's to judge. */
function endOfInterim(bytes: Buffer, start: number): number | 'unknown' | 'final' {
  if (bytes.length < start + STATUS_AT + 3) return 'unknown';
  if (bytes[start + STATUS_AT] !== DIGIT_ONE || statusAt(bytes, start) === '101') return 'final';
  const blank = bytes.indexOf('\r\n\r\n', start);
  if (blank >= 0) return blank + 4;
  return bytes.length - start > MAX_HEADER_BYTES ? 'final' : 'unknown';
}
