import { setTimeout as sleep } from 'node:timers/promises';
import { settlesWithin } from '../base/async.js';
import { messageOf } from '../base/errors.js';
import type { Frame } from '../store/frame.js';
import { record, type Value } from '../value/value.js';
import { action } from './action.js';
import { actor } from './actor.js';
import { Candidates, type Identity } from './lifecycle.js';
import { logFailure, Processor, type Environment } from './processor.js';
import { service } from './service.js';

const BEHAVIOURS = { actor, service, action };
/** A script whose top level never ends must not block its own replacement for good. */
const LOAD_LIMIT_MS = 30_000;
/** How long an actor or an action gets for the frames that came before its `term`. */
const CATCH_UP_MS = 2000;
const REVIVE_MS = 1000;

/** All versions of one processor, of which at most one runs. Its changes happen in turn. */
export class Slot {
  readonly candidates = new Candidates();
  #running: { processor: Processor; life: Promise<void> } | undefined;
  #changes: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(
    private readonly identity: Identity,
    private readonly environment: Environment,
  ) {}

  /** Starts what the history says was running. */
  resume(): Promise<unknown> {
    return this.#change(async () => {
      for (const id of this.candidates.ids) {
        const origin = await this.environment.store.get(id);
        if (origin && (await this.#start(origin, undefined))) return;
      }
    });
  }

  create(origin: Frame): void {
    void this.#change(() => this.#start(origin, origin.id));
  }

  terminate(cause: Frame): void {
    void this.#change(async () => {
      const running = this.#running;
      if (!running) return;
      if (this.identity.kind !== 'service') await settlesWithin(CATCH_UP_MS, running.life);
      await (await this.#stop())?.announce('fin.term', undefined, cause);
    });
  }

  async close({ announce }: { announce: boolean }): Promise<void> {
    this.#closed = true;
    const stopped = await this.#stop();
    if (announce && this.identity.kind === 'service') await stopped?.announce('stopped');
  }

  #change(work: () => Promise<unknown>): Promise<unknown> {
    const report = (error: unknown) => logFailure(this.environment.log, this.identity, error);
    return (this.#changes = this.#changes.then(() => this.#closed || work()).catch(report));
  }

  /** `cursor` is the frame to go on after. A version that is broken leaves the old one running. */
  async #start(origin: Frame, cursor: string | undefined): Promise<boolean> {
    const processor = new Processor(this.identity, origin, this.environment);
    let subscribe;
    try {
      await processor.load(AbortSignal.timeout(LOAD_LIMIT_MS));
      subscribe = BEHAVIOURS[this.identity.kind](processor);
    } catch (error) {
      await processor.stop();
      if (!this.#closed) await processor.announce('invalid', record({ error: messageOf(error) }));
      return false;
    }

    const old = await this.#stop();
    if (this.identity.kind !== 'action') await old?.announce('replaced', undefined, origin);
    processor.cursor = cursor && old?.cursor && old.cursor > cursor ? old.cursor : cursor;
    try {
      const live = await subscribe();
      if (!this.#closed) await processor.announce('active', record({ start: startOf(processor) }));
      if (this.#closed) await processor.stop();
      else this.#running = { processor, life: this.#watch(processor, live()) };
      return true;
    } catch (error) {
      await processor.stop();
      throw error;
    }
  }

  async #watch(processor: Processor, life: Promise<'finished' | 'stopped'>): Promise<void> {
    const died = processor.death.then((reason) => Promise.reject(new Error(reason)));
    const outcome = await Promise.race([life, died]).catch((error) => ({
      error: messageOf(error),
    }));
    if (outcome === 'stopped' || processor.halted.aborted) return;
    this.#running = undefined;
    await processor.stop();
    if (outcome === 'finished') return processor.announce('fin.ok');
    if (this.identity.kind !== 'action') return processor.announce('fin.error', record(outcome));

    // One call has taken the engine down, which must not end the action.
    processor.report(outcome.error);
    void this.#change(() =>
      sleep(REVIVE_MS).then(
        () => !this.#running && this.#start(processor.origin, processor.cursor),
      ),
    );
  }

  async #stop(): Promise<Processor | undefined> {
    const running = this.#running;
    this.#running = undefined;
    await running?.processor.stop(running.life);
    return running?.processor;
  }
}

/** An actor's `active` frame tells where it starts. */
function startOf({ identity, loaded }: Processor): Value | undefined {
  if (identity.kind !== 'actor') return undefined;
  const start = loaded.config!.get('start') ?? 'new';
  return start === 'new' || start === 'first' ? start : record({ after: start });
}
