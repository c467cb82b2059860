import { deferred, settlesWithin } from '../base/async.js';
import { messageOf } from '../base/errors.js';
import type { Logger } from '../log/logger.js';
import type { Engine, Loaded, Runtime } from '../runtime/engine/engine.js';
import { runTask, type TaskOptions } from '../runtime/engine/run-task.js';
import { startEngine } from '../runtime/engine/start-engine.js';
import type { Task } from '../runtime/lanes/task.js';
import { checkedTopic, checkedTtl, payloadFrom, type Draft, type Frame } from '../store/frame.js';
import { scriptIn } from '../store/scripts.js';
import type { SqlStore } from '../store/sql-store.js';
import { readConfig } from '../value/config.js';
import { toJson } from '../value/json.js';
import type { Pipeline } from '../value/pipeline.js';
import { isRecord, record, type NuRecord, type Value } from '../value/value.js';
import { topicOf, type Identity } from './lifecycle.js';

type Append = (draft: Draft) => Promise<Frame | undefined>;

export interface Environment {
  store: SqlStore;
  log: Logger;
  /** A runtime whose `.append` goes through `append`. */
  runtimeWith: (
    append: (draft: Draft, task: Task | undefined) => Promise<Frame | undefined>,
  ) => Runtime;
}

/** What one kind of processor does. The first step subscribes, and the second is its life. */
export type Behaviour = (
  processor: Processor,
) => () => Promise<() => Promise<'finished' | 'stopped'>>;

/** How long the work in hand gets to finish, when a processor is stopped. */
const GRACE_MS = 3000;

export function logFailure(log: Logger, { kind, name }: Identity, error: unknown): void {
  log.error(`the ${kind} ${name}: ${messageOf(error)}`);
}

/** One version of one processor, in an engine of its own. */
export class Processor {
  /** The id of the last frame that it has taken. A successor goes on from there. */
  cursor: string | undefined;
  loaded!: Loaded;
  readonly #halt = new AbortController();
  readonly #kill = new AbortController();
  readonly #appenders = new WeakMap<Task, Append>();
  readonly #death = deferred<string>();
  #engine: Engine | undefined;

  constructor(
    readonly identity: Identity,
    /** Its `create` frame. */
    readonly origin: Frame,
    private readonly environment: Environment,
  ) {}

  get store(): SqlStore {
    return this.environment.store;
  }

  /** Aborts when it should take no more work. */
  get halted(): AbortSignal {
    return this.#halt.signal;
  }

  /** Resolves, with the reason, if its engine dies. */
  get death(): Promise<string> {
    return this.#death.promise;
  }

  async load(signal: AbortSignal): Promise<void> {
    const runtime = this.environment.runtimeWith((draft, task) => {
      const append = task && this.#appenders.get(task);
      return append ? append(draft) : this.store.append(this.signed(draft));
    });
    const { engine, loaded } = await startEngine(runtime, await scriptIn(this.store, this.origin), {
      signal,
    });
    [this.#engine, this.loaded] = [engine, loaded];
    engine.onDeath = this.#death.resolve;
    if (loaded.kind !== 'record' || !loaded.runnable) {
      throw new Error('the script must end with a record that has a closure as `run`');
    }
  }

  /** Runs the closure once. `append` takes what it appends. */
  run<T>(
    consume: (output: Pipeline) => Promise<T>,
    options: TaskOptions & { append?: Append },
  ): Promise<T> {
    const onTask = (task: Task) => options.append && this.#appenders.set(task, options.append);
    return runTask(this.#engine!, consume, { signal: this.#kill.signal, ...options, onTask });
  }

  /** A draft whose meta names this processor, and the frame that caused it. */
  signed(draft: Draft, cause?: Frame): Draft {
    const meta = new Map(isRecord(draft.meta) ? draft.meta : []);
    meta.set(`${this.identity.kind}_id`, this.origin.id);
    if (this.identity.kind === 'service') meta.set('source_id', this.origin.id);
    return { ...draft, meta: cause ? meta.set('frame_id', cause.id) : meta };
  }

  /** Reads `return_options`, and gives the way from an output to its draft. */
  outputs(defaultSuffix: string): (value: Value, cause?: Frame) => Draft {
    const given = readConfig(
      this.loaded.config!,
      { return_options: 'record' },
      { lenient: true },
    ).return_options;
    const {
      suffix = defaultSuffix,
      ttl,
      target,
    } = readConfig(given, { suffix: 'string', ttl: 'string', target: 'string' });
    if (target !== undefined && target !== 'cas') throw new Error('the target can only be "cas"');
    const base = { topic: checkedTopic(this.identity.name + suffix), ttl: checkedTtl(ttl) };
    return (value, cause) => {
      // As in cross.stream, only a service's strings go to the "cas" target without JSON's quotes.
      const isQuoted = target && typeof value === 'string' && this.identity.kind !== 'service';
      const content =
        isRecord(value) && !target
          ? { meta: value }
          : { payload: payloadFrom(isQuoted ? toJson(value) : value) };
      return this.signed({ ...base, ...content }, cause);
    };
  }

  /** Appends one of its lifecycle frames. */
  async announce(event: string, meta: NuRecord = record({}), cause?: Frame): Promise<void> {
    const topic = topicOf(this.identity, event);
    if (meta.has('error')) this.environment.log.error(`${topic}: ${meta.get('error') as string}`);
    await this.store
      .append(this.signed({ topic, meta }, cause))
      .catch((error) => this.report(error));
  }

  report(error: unknown): void {
    logFailure(this.environment.log, this.identity, error);
  }

  /** Lets `life` come to its end, or cuts it short. The engine goes with its last task. */
  async stop(life?: Promise<unknown>): Promise<void> {
    this.#halt.abort();
    if (life && !(await settlesWithin(GRACE_MS, life))) this.#kill.abort();
    this.#engine?.retire();
  }
}
