import { whole } from '../../value/pipeline.js';
import type { Span } from '../../value/value.js';
import type { ReceivedPipeline } from '../plugin/protocol/pipeline-codec.js';
import type { PluginCall } from '../plugin/protocol/plugin-call.js';
import type { Facts, Handlers } from './contract.js';
import { Guests, type GuestOptions } from './guests.js';
import { Inputs } from './inputs.js';
import type { Lane } from './lane.js';
import { LanePool, type PoolOptions } from './lane-pool.js';
import { inspect } from './shortcuts.js';
import type { Task } from './task.js';

export interface LanesOptions extends GuestOptions {
  /** Makes an error that Nushell has rendered fit for a log. */
  describe(rendered: string): string;
  /** Has a call cut short if its task is killed. */
  track(call: PluginCall, taskId: number): void;
}

/** All the lanes of one engine: the script's pool, and guests. It takes their messages. */
export class Lanes {
  readonly guests: Guests;
  /** There is none until the script has loaded. */
  pool: LanePool | undefined;
  #input: { span: Span; isKnownBySpan: boolean } | undefined;

  constructor(private readonly options: LanesOptions) {
    this.guests = new Guests(options);
  }

  /** Starts the pool for the script's closure. */
  open(
    facts: Facts,
    control: Omit<PoolOptions, 'fifos' | 'readNotes' | 'warnOnce' | 'inputs' | 'span'>,
  ): void {
    const { fifos, readNotes, warnOnce, folder } = this.options;
    const { span, takesInputWhole, knowsInputBySpan } = inspect(facts);
    // Errors about what we give the closure point at its start. The input is told by its width.
    const { start } = span;
    this.#input = { span: { start, end: start + 2 }, isKnownBySpan: knowsInputBySpan };
    const inputs = new Inputs(folder, takesInputWhole);
    this.pool = new LanePool({
      fifos,
      readNotes,
      warnOnce,
      inputs,
      span: { start, end: start + 1 },
      ...control,
    });
  }

  task(id: number | undefined): Task | undefined {
    return id === undefined ? undefined : (this.pool?.tasks.get(id) ?? this.guests.task(id));
  }

  /** Whether this is the very stream that a task was given, and nobody else reads it. */
  isTaskInput(input: ReceivedPipeline): boolean {
    // `skip` and its kin keep a stream's span, but make it binary.
    if (input.kind !== 'bytes' || input.type !== 'Unknown') return false;
    if (!this.#input?.isKnownBySpan) return false;
    const { start, end } = this.#input.span;
    return input.span?.start === start && input.span.end === end;
  }

  /** Fails the tasks that have begun, and returns the others. */
  abandon(message: string): Task[] {
    const unstarted = this.pool?.abandon(message) ?? [];
    this.guests.abandon(message);
    return unstarted;
  }

  readonly handlers: Handlers<'ready' | 'reply' | 'pipe' | 'failed' | 'input'> = {
    ready: (call, job, thread, guest) => {
      if (thread === undefined) return this.#lane(job)!.onReady(call);
      const lane = guest ? this.guests.add(guest, job, thread) : this.pool!.add(job, thread);
      if (lane) lane.onReady(call);
      else call.answer(whole(null));
    },
    reply: (call, job, metadata, isJson) => this.#lane(job)!.onReply(call, metadata, isJson),
    pipe: (call, job, metadata) => this.#lane(job)!.onPipe(call, metadata),
    failed: (call, job, rendered, codes, isKilled) => {
      const lane = this.#lane(job);
      // A kill can reach a lane after we have retired it.
      if (!lane) return call.answer(whole(null));
      lane.onFailed(
        call,
        { cause: 'script', message: this.options.describe(rendered), codes },
        isKilled,
      );
    },
    input: (call, task) => {
      const id = Number(task);
      this.options.track(call, id);
      call.answer(this.task(id)!.owner.input!.open(), this.guests.spanOf(id) ?? this.#input!.span);
    },
  };

  #lane(job: bigint): Lane | undefined {
    return this.pool?.lane(job) ?? this.guests.lane(job);
  }
}
