import { abortable } from '../base/abortable.js';
import { deferred, settlesWithin } from '../base/async.js';
import type { Frame } from '../store/frame.js';
import { CATCH_UP_MS, GRACE_MS, type Processor } from './processor.js';

/**
 * Keeps an actor from writing while its successor loads, since that script may read the store to
 * learn where to start. If the successor is broken, the actor goes on as if nothing had happened.
 */
export class Pause {
  readonly #reached = deferred();
  readonly #ended = deferred();
  #holdsResults = false;

  constructor(
    private readonly processor: Processor,
    /** The frames before this id are still the actor's to handle. */
    private from: string,
  ) {}

  /** Resolves when no more step begins, and `stepInHand` is over or will not write. */
  async begin(stepInHand: () => Promise<unknown>): Promise<void> {
    if (this.processor.cursor < this.from) await settlesWithin(CATCH_UP_MS, this.#reached.promise);
    this.from = '';
    await this.processor.settlesWithin(GRACE_MS, stepInHand());
    this.#holdsResults = true;
  }

  end(): void {
    this.#ended.resolve();
  }

  async beforeStep({ id }: Frame): Promise<void> {
    if (id < this.from) return;
    this.#reached.resolve();
    await this.#wait();
  }

  async beforeWrite(): Promise<void> {
    if (this.#holdsResults) await this.#wait();
  }

  #wait(): Promise<void> {
    return abortable(this.#ended.promise, this.processor.halted);
  }
}
