import type { Exchange, ResponseTap } from '../../exchange.js';
import { decompress, type Encoding, type MarkEncoded } from '../compression.js';
import { fillDefaults } from '../default-headers.js';
import { declaredLength, dropHopByHop, single, type Headers } from '../head.js';
import { addCacheStatus, Entry } from './entry.js';
import { lifetimeOf, type Lifetime } from './policy.js';

/** A response that failed, or was broken off, says nothing of what the next one will be. */
export type Outcome = Entry | 'uncacheable' | 'failed';

/** What all recordings share. */
export interface Allowance {
  readonly maxEntryBytes: number;
  freeBytes: number;
}

interface RecordedHead {
  status: number;
  /** As they were before we compressed the body. */
  headers: Headers;
  lifetime: Lifetime;
  encoding: Encoding | undefined;
}

/** Copies a response on its way to the client, and makes an entry of it if it may be kept. */
export class Recording implements ResponseTap {
  #choice: { status: number; headers: Headers; markEncoded: MarkEncoded } | undefined;
  #head: RecordedHead | undefined;
  #chunks: Uint8Array[] = [];
  #bytes = 0;
  #isTaking = true;

  constructor(
    private readonly exchange: Exchange,
    private readonly allowance: Allowance,
    private readonly onOutcome: (outcome: Outcome) => void,
  ) {
    exchange.onClose(() => {
      // Until now, the chunks may have been waiting for a slow client.
      allowance.freeBytes += this.#bytes;
      this.#giveUp('failed');
    });
  }

  onEncodable(status: number, headers: Headers, markEncoded: MarkEncoded): void {
    this.#choice = { status, headers: { ...headers }, markEncoded };
  }

  onHead(status: number, sent: Headers): void {
    const isTooLarge = (declaredLength(sent) ?? 0) > this.allowance.maxEntryBytes;
    const verdict = lifetimeOf(status, sent);
    if (typeof verdict === 'string' || isTooLarge) {
      addCacheStatus(sent, `fwd=miss; detail=${typeof verdict === 'string' ? verdict : 'size'}`);
      return this.#giveUp(status < 500 ? 'uncacheable' : 'failed');
    }
    // An error may have taken the place of the response that was to be compressed.
    if (this.#choice?.status !== status) this.#choice = undefined;
    const choice = this.#choice;
    const headers = choice
      ? fillDefaults(choice.headers, this.exchange.defaultHeaders ?? {})
      : sent;
    const encoding = choice && (single(sent['content-encoding']) as Encoding | undefined);
    this.#head = { status, headers: dropHopByHop({ ...headers }), lifetime: verdict, encoding };
    addCacheStatus(sent, 'fwd=miss');
  }

  onData(chunk: Uint8Array): boolean {
    if (!this.#isTaking) return false;
    if (this.#bytes + chunk.length > this.allowance.maxEntryBytes) this.#giveUp('uncacheable');
    else if (chunk.length > this.allowance.freeBytes) this.#giveUp('failed');
    else {
      this.#chunks.push(chunk);
      this.#bytes += chunk.length;
      this.allowance.freeBytes -= chunk.length;
    }
    return this.#isTaking;
  }

  onEnd(): void {
    if (!this.#isTaking) return;
    this.#isTaking = false;
    const sent = Buffer.concat(this.#chunks.splice(0));
    const { encoding } = this.#head!;
    if (!encoding) return this.onOutcome(this.#entryOf(sent));
    decompress(sent, encoding, this.allowance.maxEntryBytes).then(
      (plain) => {
        const entry = this.#entryOf(plain);
        entry.addEncoded(encoding, sent);
        this.onOutcome(entry);
      },
      () => this.onOutcome('uncacheable'),
    );
  }

  #entryOf(body: Buffer): Entry {
    const { status, headers, lifetime } = this.#head!;
    return new Entry(status, { headers, body }, lifetime, this.#choice?.markEncoded);
  }

  #giveUp(outcome: Outcome): void {
    if (!this.#isTaking) return;
    this.#isTaking = false;
    this.#chunks = [];
    this.onOutcome(outcome);
  }
}
