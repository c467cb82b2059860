import { ChurnMap } from '../../base/churn-map.js';
import type { Span } from '../../value/value.js';
import type { FifoPool } from './fifo.js';
import type { Inputs } from './inputs.js';
import { Lane, type LaneKeeper } from './lane.js';
import {
  batchLimitAfter,
  MAX_BATCH_SIZE,
  review,
  REVIEW_INTERVAL_MS,
  shareOf,
} from './scheduler.js';
import type { Task } from './task.js';

const IDLE_LIFE_MS = 5000;
const SPAWN_RETRY_MS = 100;
/** A `try` in a loop can swallow `job kill`, and then only the end of the process stops it. */
const KILL_TIMEOUT_MS = 10_000;

export interface PoolOptions {
  fifos: FifoPool;
  inputs: Inputs;
  readNotes: () => void;
  warnOnce: (kind: string, message: string) => void;
  /** Where in the source a task's arguments seem to come from. */
  span: Span;
  maxLanes: number;
  /** Starts a job that will join as a lane. Rejects if the system refuses a thread. */
  spawn(): Promise<unknown>;
  kill(job: bigint, task: Task): void;
  /** No task is left. */
  onEmpty(): void;
  /** A killed job runs on. */
  onUnkillable(): void;
}

/** An engine's lanes and the tasks that wait for one. scheduler.ts says how they are shared out. */
export class LanePool implements LaneKeeper {
  /** All tasks that wait or run here, by id. */
  readonly tasks = new ChurnMap<number, Task>();
  /** How many of them have only a stream left to send. */
  streamCount = 0;
  readonly #lanes = new Map<bigint, Lane>();
  readonly #idle: Lane[] = [];
  /** The lanes that are expected back at any moment. */
  readonly #active = new Set<Lane>();
  readonly #dying = new Map<Lane, NodeJS.Timeout>();
  readonly #reaper = setInterval(() => this.#dropUnusedLanes(), IDLE_LIFE_MS / 2).unref();
  #queue: Task[] = [];
  #width = 1;
  #batchLimit = MAX_BATCH_SIZE;
  #lastTaskEndedAt = 0;
  #spawning = 0;
  #willDispatch = false;
  #willReview = false;

  constructor(readonly options: PoolOptions) {
    this.#spawn(1);
  }

  submit(task: Task): void {
    task.readNotes = this.options.readNotes;
    task.warnOnce = this.options.warnOnce;
    this.tasks.set(task.id, task);
    this.#queue.push(task);
    this.#dispatchSoon();
  }

  /** A Nushell job has started as a lane. */
  add(job: bigint, thread: string): Lane {
    const lane = new Lane(job, thread, this);
    this.#lanes.set(job, lane);
    this.#spawning--;
    return lane;
  }

  /** There is none once it has been told to retire. */
  lane(job: bigint): Lane | undefined {
    return this.#lanes.get(job);
  }

  /** Fails the tasks that have begun, and returns the others. */
  abandon(message: string): Task[] {
    clearInterval(this.#reaper);
    this.#dying.forEach((timer) => clearTimeout(timer));
    const unstarted = [...this.#lanes.values()].flatMap((lane) => lane.abandon(message));
    this.#active.clear();
    this.#idle.length = 0;
    return [...unstarted, ...this.#queue.splice(0)];
  }

  onIdle(lane: Lane): void {
    lane.since = performance.now();
    if (this.#active.delete(lane)) {
      this.#batchLimit = batchLimitAfter(this.#batchLimit, lane.finished, false);
    }
    this.#idle.push(lane);
    // At once, so that the lane works on its next batch while we send the replies of its last.
    if (this.#queue.length > 0) this.#dispatch();
  }

  giveBack(lane: Lane, unstarted: Task[]): void {
    if (unstarted.length === 0) return;
    for (const task of unstarted) task.onCancel = undefined;
    this.#queue = unstarted.concat(this.#queue);
    this.#batchLimit = batchLimitAfter(this.#batchLimit, lane.finished, true);
    this.#dispatchSoon();
  }

  onTaskEnd(task: Task): void {
    this.tasks.delete(task.id);
    this.options.inputs.release(task);
    this.#lastTaskEndedAt = performance.now();
    if (this.tasks.size === 0) this.options.onEmpty();
  }

  kill(lane: Lane, task: Task): void {
    const giveUp = () => {
      this.onTaskEnd(task);
      this.options.onUnkillable();
    };
    this.#dying.set(lane, setTimeout(giveUp, KILL_TIMEOUT_MS).unref());
    this.options.kill(lane.job, task);
  }

  onGone(lane: Lane): void {
    clearTimeout(this.#dying.get(lane));
    this.#dying.delete(lane);
    this.#active.delete(lane);
    this.#lanes.delete(lane.job);
    this.#dispatchSoon();
  }

  /** Waits for the end of the event loop's turn, to gather all that arrives in it. */
  #dispatchSoon(): void {
    if (this.#willDispatch || this.#queue.length === 0) return;
    if (this.#active.size >= this.#width) return this.#reviewSoon();
    this.#willDispatch = true;
    setImmediate(() => {
      this.#willDispatch = false;
      this.#dispatch();
    });
  }

  #dispatch(): void {
    const queue = this.#queue;
    while (queue.length > 0) {
      if (queue[0]!.over) {
        this.onTaskEnd(queue.shift()!);
        continue;
      }
      const wanted = Math.min(queue.length, this.#width - this.#active.size);
      if (wanted <= 0) break;
      const lane = this.#idle.pop();
      if (!lane) {
        this.#spawn(Math.min(wanted, this.options.maxLanes - this.#lanes.size) - this.#spawning);
        break;
      }
      const share = shareOf(queue.length, wanted, this.tasks.size, this.#batchLimit);
      const size = batchable(queue, share);
      const fifo = size > 1 ? this.options.fifos.takeNow() : undefined;
      this.#active.add(lane);
      lane.start(queue.splice(0, fifo ? size : 1), fifo);
    }
    this.#reviewSoon();
  }

  #spawn(count: number): void {
    // Until the next try, tasks wait for the lanes that there are.
    const retry = () => {
      this.#spawning--;
      this.#dispatchSoon();
    };
    for (; count > 0; count--) {
      this.#spawning++;
      this.options.spawn().catch(() => setTimeout(retry, SPAWN_RETRY_MS).unref());
    }
  }

  #reviewSoon(): void {
    if (this.#willReview || !this.#isAnyTaskHeldUp()) return;
    this.#willReview = true;
    // The extra turn lets replies in first, in case it was we who were slow.
    setTimeout(() => setImmediate(() => this.#review()), REVIEW_INTERVAL_MS);
  }

  #isAnyTaskHeldUp(): boolean {
    for (const lane of this.#active) if (this.#queue.length > 0 || lane.hasBatch) return true;
    return false;
  }

  #review(): void {
    this.#willReview = false;
    const active = [...this.#active];
    for (const lane of active) lane.catchUp();
    const { setAside, width } = review({
      now: performance.now(),
      active,
      width: this.#width,
      taskCount: this.tasks.size,
      lastTaskEndedAt: this.#lastTaskEndedAt,
    });
    for (const lane of setAside) {
      this.#active.delete(lane);
      lane.withdraw();
    }
    this.#width = width;
    this.#dispatch();
  }

  #dropUnusedLanes(): void {
    for (const lane of this.#lanes.values()) lane.checkThread();
    const longAgo = performance.now() - IDLE_LIFE_MS;
    while (this.#idle.length > 1 && this.#idle[0]!.since < longAgo) this.#idle.shift()!.retire();
  }
}

/** How many of the first `limit` tasks can share a batch: those whose replies may be text. */
function batchable(queue: Task[], limit: number): number {
  let count = 0;
  while (count < limit && queue[count]!.owner.takesText && !queue[count]!.over) count++;
  return Math.max(1, count);
}
