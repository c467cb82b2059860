// Decides which lane runs which task. Waking a thread costs more than a quick handler does, so
// under load a few lanes take tasks in batches. As soon as a lane falls behind, the tasks that
// wait for it are taken back, and for a while every task gets a lane of its own.

import { availableParallelism } from 'node:os';
import type { FifoPool } from './fifo.js';
import { Lane, type LaneKeeper } from './lane.js';
import type { Task } from './task.js';

/** How many lanes work on batches at once. */
const WIDTH = Math.min(availableParallelism(), 8);
const MAX_BATCH = 32;
/** A lane is behind once its batch has taken this long, plus a little for each finished task. */
const PATIENCE_MS = 4;
const PER_TASK_MS = 0.4;
const UNBATCHED_MS = 50;
const IDLE_LIFE_MS = 5000;
/** A `try` in a loop can swallow `job kill`, and then only the end of the process stops it. */
const KILL_PATIENCE_MS = 10_000;

export interface PoolOptions {
  fifos: FifoPool;
  needsRealStream: boolean;
  spawn(count: number): void;
  kill(job: bigint, task: Task): void;
  /** No task is left. */
  onQuiet(): void;
  /** A killed job runs on. */
  onUnkillable(): void;
}

export class LanePool implements LaneKeeper {
  readonly fifos: FifoPool;
  readonly needsRealStream: boolean;
  /** All tasks that wait or run here, by id. */
  readonly tasks = new Map<number, Task>();
  readonly #options: PoolOptions;
  readonly #lanes = new Map<bigint, Lane>();
  readonly #idle: Lane[] = [];
  /** The lanes that are expected back at any moment. */
  readonly #prompt = new Set<Lane>();
  readonly #dying = new Map<Lane, NodeJS.Timeout>();
  readonly #reaper = setInterval(() => this.#retireIdleLanes(), IDLE_LIFE_MS / 2).unref();
  #queue: Task[] = [];
  #spawning = 0;
  #unbatchedUntil = 0;
  #dispatching = false;
  #watching = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.fifos = options.fifos;
    this.needsRealStream = options.needsRealStream;
    this.#spawn(1);
  }

  submit(task: Task): void {
    this.tasks.set(task.id, task);
    this.#queue.push(task);
    this.#dispatchSoon();
  }

  /** The lane that runs as a Nushell job. It comes to be with its first call. */
  lane(job: bigint): Lane {
    let lane = this.#lanes.get(job);
    if (!lane) {
      this.#lanes.set(job, (lane = new Lane(job, this)));
      this.#spawning = Math.max(0, this.#spawning - 1);
    }
    return lane;
  }

  /** The system refused a thread. Tasks wait for the lanes that there are. */
  onSpawnFailed(): void {
    setTimeout(() => {
      this.#spawning--;
      this.#dispatchSoon();
    }, 100).unref();
  }

  /** Fails the tasks that have begun, and returns the others. */
  abandon(message: string): Task[] {
    clearInterval(this.#reaper);
    this.#dying.forEach((timer) => clearTimeout(timer));
    const unstarted = [...this.#lanes.values()].flatMap((lane) => lane.abandon(message));
    this.#prompt.clear();
    this.#idle.length = 0;
    return [...unstarted, ...this.#queue.splice(0)];
  }

  onIdle(lane: Lane): void {
    lane.since = performance.now();
    this.#prompt.delete(lane);
    this.#idle.push(lane);
    this.#dispatchSoon();
  }

  onDelayed(lane: Lane, unstarted: Task[]): void {
    const wasPrompt = this.#prompt.delete(lane);
    for (const task of unstarted) task.onCancel = undefined;
    this.#queue = unstarted.concat(this.#queue);
    if (wasPrompt && this.#queue.length > 0) {
      this.#unbatchedUntil = performance.now() + UNBATCHED_MS;
    }
    this.#dispatchSoon();
  }

  onTaskEnd(task: Task): void {
    this.tasks.delete(task.id);
    if (this.tasks.size === 0) this.#options.onQuiet();
  }

  kill(lane: Lane, task: Task): void {
    const giveUp = () => {
      this.onTaskEnd(task);
      this.#options.onUnkillable();
    };
    this.#dying.set(lane, setTimeout(giveUp, KILL_PATIENCE_MS).unref());
    this.#options.kill(lane.job, task);
  }

  onGone(lane: Lane): void {
    clearTimeout(this.#dying.get(lane));
    this.#dying.delete(lane);
    this.#prompt.delete(lane);
    this.#lanes.delete(lane.job);
  }

  /** Waits for the end of the event loop's turn, to gather all that arrives in it. */
  #dispatchSoon(): void {
    if (this.#dispatching || this.#queue.length === 0) return;
    this.#dispatching = true;
    setImmediate(() => {
      this.#dispatching = false;
      this.#dispatch();
    });
  }

  #dispatch(): void {
    const now = performance.now();
    const batching = now >= this.#unbatchedUntil;
    for (const task of this.#queue) if (task.over) this.onTaskEnd(task);
    const queue = (this.#queue = this.#queue.filter((task) => !task.over));

    while (queue.length > 0) {
      const wanted = Math.min(queue.length, batching ? WIDTH - this.#prompt.size : Infinity);
      if (wanted <= 0) break;
      const lane = this.#idle.pop();
      if (!lane) {
        this.#spawn(wanted - this.#spawning);
        break;
      }
      const size = batchable(queue, Math.min(MAX_BATCH, Math.ceil(queue.length / wanted)));
      const fifo = size > 1 ? this.fifos.takeNow() : undefined;
      lane.since = now;
      this.#prompt.add(lane);
      lane.start(queue.splice(0, fifo ? size : 1), fifo);
    }
    this.#watch();
  }

  #spawn(count: number): void {
    if (count <= 0) return;
    this.#spawning += count;
    this.#options.spawn(count);
  }

  #watch(): void {
    if (this.#watching || this.#prompt.size === 0) return;
    this.#watching = true;
    // The extra turn lets replies in first, in case it was we who were slow.
    setTimeout(() => setImmediate(() => this.#relieveLateLanes()), PATIENCE_MS / 2);
  }

  #relieveLateLanes(): void {
    const now = performance.now();
    for (const lane of this.#prompt) {
      if (now - lane.since > PATIENCE_MS + lane.finished * PER_TASK_MS) lane.withdraw();
    }
    this.#watching = false;
    this.#watch();
  }

  #retireIdleLanes(): void {
    const longAgo = performance.now() - IDLE_LIFE_MS;
    while (this.#idle.length > 1 && this.#idle[0]!.since < longAgo) this.#idle.shift()!.retire();
  }
}

/** How many of the first `limit` tasks can share a batch: those whose replies may be text. */
function batchable(queue: Task[], limit: number): number {
  let count = 0;
  while (count < limit && queue[count]!.owner.takesText) count++;
  return Math.max(1, count);
}
