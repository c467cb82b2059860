import { Channel } from './channel.js';

export interface Pausable {
  pause(): unknown;
  resume(): unknown;
}

const HIGH_WATER_BYTES = 512 * 1024;

/** A channel of bytes that pauses its source while the reader is behind. */
export class ByteChannel extends Channel<Uint8Array> {
  #queuedBytes = 0;
  readonly #source: Pausable;

  constructor(source: Pausable) {
    super({
      onTake: (chunk) => {
        this.#queuedBytes -= chunk.length;
        if (this.#queuedBytes < HIGH_WATER_BYTES / 2) source.resume();
      },
      // With no reader left, the source runs dry rather than blocking its writer.
      onCancel: () => source.resume(),
    });
    this.#source = source;
  }

  override push(chunk: Uint8Array): void {
    if (!this.open) return;
    this.#queuedBytes += chunk.length;
    if (this.#queuedBytes >= HIGH_WATER_BYTES) this.#source.pause();
    super.push(chunk);
  }
}
