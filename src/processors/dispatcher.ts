import { setTimeout as sleep } from 'node:timers/promises';
import { deferred } from '../base/async.js';
import { messageOf } from '../base/errors.js';
import { THRESHOLD } from '../store/store.js';
import { eventOf, KINDS, topicOf } from './lifecycle.js';
import type { Environment } from './processor.js';
import { Slot } from './slot.js';

const RETRY_MS = 1000;

/** Runs the processors that the store's lifecycle frames ask for, until it is stopped. */
export class Dispatcher {
  readonly #resumed = deferred();
  /** Resolves once all that was running before is running again. */
  readonly resumed = this.#resumed.promise;
  readonly #slots = new Map<string, Slot>();
  readonly #stopping = new AbortController();
  #cursor: string | undefined;
  #isLive = false;

  constructor(private readonly environment: Environment) {
    void this.#keepFollowing();
  }

  /** Without `announce` it appends nothing, as when another server may have taken over. */
  async stop(options: { announce: boolean }): Promise<void> {
    this.#stopping.abort();
    await Promise.all([...this.#slots.values()].map((slot) => slot.close(options)));
  }

  async #keepFollowing(): Promise<void> {
    while (!this.#stopping.signal.aborted) {
      await this.#follow().catch((error) => {
        this.environment.log.error(`cannot read the processors: ${messageOf(error)}`);
        return sleep(RETRY_MS);
      });
    }
  }

  async #follow(): Promise<void> {
    const { signal } = this.#stopping;
    const patterns = KINDS.map((kind) => `xs.${kind}.*`);
    for await (const frame of await this.environment.store.read({
      patterns,
      follow: true,
      after: this.#cursor,
      signal,
    })) {
      if (signal.aborted) return;
      if (frame.topic === THRESHOLD) {
        if (!this.#isLive) this.#resumeAll();
        continue;
      }
      this.#cursor = frame.id;
      const event = eventOf(frame);
      if (!event) continue;
      const key = topicOf(event, '');
      const slot = this.#slots.get(key) ?? new Slot(event, this.environment);
      this.#slots.set(key, slot);
      if (!this.#isLive) slot.candidates.note(frame, event);
      else if (event.event === 'create') slot.create(frame);
      else if (event.event === 'term') slot.terminate(frame);
    }
  }

  #resumeAll(): void {
    this.#isLive = true;
    void Promise.all([...this.#slots.values()].map((slot) => slot.resume())).then(() =>
      this.#resumed.resolve(),
    );
  }
}
