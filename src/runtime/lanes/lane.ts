// The server's half of a lane: a Nushell job that runs tasks one after another. The other half is
// src/embedded/engine/lane.nu, and contract.ts describes what they say to each other.

import { existsSync } from 'node:fs';
import { ByteChannel } from '../../base/byte-channel.js';
import { whole, type Metadata, type Pipeline } from '../../value/pipeline.js';
import { NuError, record, type NuRecord, type Span, type Value } from '../../value/value.js';
import { isRunnable } from '../engine/process-tree.js';
import { MessageSplitter } from '../plugin/protocol/message-splitter.js';
import type { PluginCall } from '../plugin/protocol/plugin-call.js';
import { readBareValue } from '../plugin/protocol/value-codec.js';
import type { Batch, BatchedTask, PipedReply } from './contract.js';
import type { Fifo, FifoPool } from './fifo.js';
import type { Inputs } from './inputs.js';
import { failureOf, TaskError, type Failure, type Task } from './task.js';

/** What a lane needs of its pool. */
export interface LaneKeeper {
  readonly options: { fifos: FifoPool; inputs: Inputs; readNotes: () => void; span: Span };
  streamCount: number;
  /** The lane waits for work. */
  onIdle(lane: Lane): void;
  /** The lane won't get to these tasks soon. */
  giveBack(lane: Lane, unstarted: Task[]): void;
  onTaskEnd(task: Task): void;
  /** The lane's job must be killed. The lane reports `onGone` once that has worked. */
  kill(lane: Lane, task: Task): void;
  onGone(lane: Lane): void;
}

/** What a pipe takes before its writer has to wait, on any system. */
const PIPE_BYTES = 16 * 1024;

export class Lane {
  /** When the lane was last seen to begin a task, or to go idle. */
  since = 0;
  /** How many tasks of its batch it has finished. */
  finished = 0;
  /** The first is running, or is about to. */
  #tasks: Task[] = [];
  /** The call that the lane's thread is waiting in. */
  #call: PluginCall | undefined;
  /** Carries the replies of a batch, or the bytes of one reply. */
  #fifo: Fifo | undefined;
  #bytes: ByteChannel | undefined;
  /** Set while a stream comes through the plugin protocol. */
  #streaming: PluginCall | undefined;
  #killed = false;
  /** The size of its last reply. */
  #replyBytes = 0;

  constructor(
    readonly job: bigint,
    /** The folder where Linux tells of the job's thread. Elsewhere, it doesn't end in a number. */
    private readonly thread: string,
    private readonly keeper: LaneKeeper,
  ) {}

  /** Hands over tasks. More than one needs a pipe for the replies. */
  start(tasks: Task[], fifo: Fifo | undefined): void {
    this.#tasks = tasks;
    this.finished = 0;
    this.since = performance.now();
    for (const task of tasks) task.onCancel = () => this.#cancel(task);
    if ((this.#fifo = fifo)) {
      const replies = new MessageSplitter((message) =>
        this.#deliverValue(...(readBareValue(message) as PipedReply)),
      );
      fifo.onBytes = (bytes) => {
        // All pipes are read into one buffer.
        const copy = Buffer.from(bytes);
        this.keeper.options.readNotes();
        replies.push(copy);
      };
      // To be woken for each reply costs more than the reply. The pool looks in often enough.
      if (this.#replyBytes * tasks.length < PIPE_BYTES) fifo.pause();
    }
    this.#answer(
      record({
        tasks: tasks.map((task) => this.#describe(task)),
        last: BigInt(tasks.at(-1)!.id),
        takes_text: tasks[0]!.owner.takesText ?? false,
        pipe: fifo?.path,
        lease: fifo?.lease(),
      } satisfies Batch),
    );
  }

  retire(): void {
    this.#answer(null);
    this.keeper.onGone(this);
  }

  /** Whether tasks wait behind its present one. */
  get hasBatch(): boolean {
    return this.#tasks.length > 1;
  }

  /** Whether its thread wants a core, or else waits for something. Without /proc, a guess. */
  isComputing(): boolean {
    return this.#isInProc ? isRunnable(this.thread) : this.finished > 1;
  }

  /** A panic in one of Nushell's commands ends the thread with no word to us. */
  checkThread(): void {
    if (this.#tasks.length === 0 || !this.#isInProc || existsSync(this.thread)) return;
    const message = 'a command of Nushell itself crashed; its report is in the log';
    this.onFailed(undefined, { cause: 'script', message }, true);
  }

  get #isInProc(): boolean {
    return /\d$/.test(this.thread);
  }

  /** Takes in the replies that the lane has written so far. */
  catchUp(): void {
    if (!this.#bytes) this.#fifo?.drain();
  }

  /**
   * Takes back the tasks behind the current one. The lane checks its lease after each reply, so
   * once that is revoked and its replies are read, it cannot begin any of them.
   */
  withdraw(): void {
    if (this.#tasks.length > 1) {
      this.#fifo?.revokeLease();
      this.catchUp();
      // From here on nobody looks in.
      this.#fifo?.resume();
    }
    this.keeper.giveBack(this, this.#tasks.splice(1));
  }

  /** The lane is new, or lost its lease, or has written all of a task's bytes. */
  onReady(call: PluginCall): void {
    this.#enter(call);
    if (this.#bytes) this.#endTask();
    this.#finishTurn();
  }

  onReply(call: PluginCall, metadata: NuRecord, isJson: boolean): void {
    this.#enter(call);
    const { input } = call;
    if (input.kind === 'value') {
      this.#deliverValue(input.value, isJson, metadata);
      return this.#finishTurn();
    }
    this.withdraw();
    void this.#asStream(this.#relayStream(call, { ...input, metadata: metadataOf(metadata) }));
  }

  async onPipe(call: PluginCall, metadata: NuRecord): Promise<void> {
    this.#releaseFifo();
    this.withdraw();
    const fifo = (this.#fifo = await this.keeper.options.fifos.take());
    const chunks = (this.#bytes = new ByteChannel(fifo));
    fifo.onBytes = (bytes) => chunks.push(Buffer.from(bytes));
    call.answer(whole(fifo.path));

    const task = this.#tasks[0]!;
    if (task.over) return chunks.cancel();
    const output = { chunks, type: 'Unknown', metadata: metadataOf(metadata) } as const;
    await this.#asStream(this.#deliver(task, { kind: 'bytes', ...output }));
    if (chunks.open) task.cancel();
  }

  onFailed(call: PluginCall | undefined, failure: Failure, isKilled: boolean): void {
    this.#killed ||= isKilled;
    this.#enter(call, new TaskError(failure));
    // A pipe's reader meets the error after the bytes that came before it.
    if (this.#bytes) this.#endTask();
    else if (this.#tasks.length > 0) this.#endTask().fail(failure);
    this.#finishTurn();
  }

  /** The engine is gone. Returns the tasks that the lane never began. */
  abandon(message: string): Task[] {
    this.catchUp();
    const [current, ...unstarted] = this.#tasks.splice(0);
    current?.fail({ cause: 'engine', message });
    this.#bytes?.cancel(new Error(message));
    return unstarted;
  }

  #describe(task: Task): NuRecord {
    const input = this.keeper.options.inputs.prepare(task);
    return record({ id: BigInt(task.id), args: task.owner.args, input } satisfies BatchedTask);
  }

  /** The lane's thread has made the call that ends its turn. */
  #enter(call: PluginCall | undefined, error?: Error): void {
    this.#call = call;
    this.#releaseFifo();
    this.#bytes?.end(error);
  }

  #releaseFifo(): void {
    if (!this.#fifo) return;
    this.#fifo.drain();
    this.keeper.options.fifos.give(this.#fifo);
    this.#fifo = undefined;
  }

  #endTask(): Task {
    const task = this.#tasks.shift()!;
    task.onCancel = undefined;
    this.finished++;
    this.since = performance.now();
    this.keeper.onTaskEnd(task);
    return task;
  }

  #finishTurn(): void {
    this.#bytes = undefined;
    if (this.#tasks.length > 0) this.keeper.giveBack(this, this.#tasks.splice(0));
    if (this.#killed) this.retire();
    else this.keeper.onIdle(this);
  }

  #answer(value: Value): void {
    this.#call?.answer(whole(value), this.keeper.options.span);
    this.#call = undefined;
  }

  #deliverValue(value: Value, isJson: boolean, given: NuRecord): void {
    const metadata = metadataOf(given);
    this.#replyBytes = typeof value === 'string' ? value.length : 0;
    if (isJson) metadata.contentType ??= 'application/json';
    const task = this.#endTask();
    // The lane's next batch goes out first.
    queueMicrotask(() => void this.#deliver(task, whole(value, metadata)));
  }

  async #deliver(task: Task, output: Pipeline): Promise<void> {
    try {
      if (!task.over) await task.owner.onOutput(output);
    } catch (error) {
      task.fail(failureOf(error));
    }
  }

  async #asStream(delivery: Promise<void>): Promise<void> {
    this.keeper.streamCount++;
    await delivery;
    this.keeper.streamCount--;
  }

  /** Keeps the lane waiting until the stream is over, since the stream's work is the job's. */
  async #relayStream(call: PluginCall, output: Pipeline): Promise<void> {
    const [task, stream] = [this.#tasks[0]!, call.inputStream!];
    const ended = new Promise<void>((resolve) => (stream.onEnd = resolve));
    this.#streaming = call;
    try {
      if (!task.over) await task.owner.onOutput(output);
    } catch (error) {
      // Only Nushell can show the source, so have it raise the error and report back.
      if (error instanceof NuError && !task.over) return this.#raise(call, error);
      task.fail(failureOf(error));
    }
    if (!stream.ended) this.#cancel(task);
    await ended;
    this.#streaming = undefined;
    if (this.#tasks[0] !== task) return;
    this.#endTask();
    this.#finishTurn();
  }

  #raise(call: PluginCall, error: NuError): void {
    this.#streaming = this.#call = undefined;
    call.fail(error);
  }

  #cancel(task: Task): void {
    this.withdraw();
    if (this.#killed || this.#tasks[0] !== task) return;
    this.#killed = true;
    this.#bytes?.cancel();
    this.#streaming?.inputStream?.channel.cancel();
    this.keeper.kill(this, task);
  }
}

/** From the record that Nushell's `metadata` commands give. */
function metadataOf(given: NuRecord): Metadata {
  return { contentType: given.get('content_type') as string | undefined, custom: given };
}
