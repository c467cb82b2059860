// Decides which lane runs which task. The bundled Nushell's allocator has one lock, so threads
// that compute at once are slower together than one is alone, and waking a thread costs more than
// a quick handler does. So one lane takes tasks in batches for as long as it keeps a core busy.
// When lanes wait for something, or a task runs long, its batch is taken back and more lanes join.

import { ChurnMap } from '../../base/churn-map.js';
import type { FifoPool } from './fifo.js';
import { Lane, type LaneKeeper } from './lane.js';
import type { Task } from './task.js';

const MAX_BATCH = 32;
const TICK_MS = 2;
/** A task is set aside, to run on by itself, once it has waited or computed for this long. */
const WAITING_PATIENCE_MS = 2;
const COMPUTING_PATIENCE_MS = 80;
/** Enough to hide short waits, as for one of our commands. More would only crowd each other. */
const BRISK_WIDTH = 8;
/** How many lanes are asked at each tick whether they are computing. */
const SAMPLE_SIZE = 8;
const IDLE_LIFE_MS = 5000;
/** A `try` in a loop can swallow `job kill`, and then only the end of the process stops it. */
const KILL_PATIENCE_MS = 10_000;

export interface PoolOptions {
  fifos: FifoPool;
  readNotes: () => void;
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
  readonly readNotes: () => void;
  readonly needsRealStream: boolean;
  /** All tasks that wait or run here, by id. */
  readonly tasks = new ChurnMap<number, Task>();
  readonly #options: PoolOptions;
  readonly #lanes = new Map<bigint, Lane>();
  readonly #idle: Lane[] = [];
  /** The lanes that are expected back at any moment. */
  readonly #prompt = new Set<Lane>();
  readonly #dying = new Map<Lane, NodeJS.Timeout>();
  readonly #reaper = setInterval(() => this.#retireIdleLanes(), IDLE_LIFE_MS / 2).unref();
  #queue: Task[] = [];
  /** How many lanes may be prompt at once. */
  #width = 1;
  #batchSize = MAX_BATCH;
  #lastEndAt = 0;
  #spawning = 0;
  #dispatching = false;
  #watching = false;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.fifos = options.fifos;
    this.readNotes = options.readNotes;
    this.needsRealStream = options.needsRealStream;
    this.#spawn(1);
  }

  submit(task: Task): void {
    task.readNotes = this.readNotes;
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
    if (this.#prompt.delete(lane) && lane.finished >= this.#batchSize) {
      this.#batchSize = Math.min(MAX_BATCH, this.#batchSize + 1);
    }
    this.#idle.push(lane);
    // At once, so that the lane works on its next batch while we send the replies of its last.
    if (this.#queue.length > 0) this.#dispatch();
  }

  giveBack(lane: Lane, unstarted: Task[]): void {
    if (unstarted.length === 0) return;
    for (const task of unstarted) task.onCancel = undefined;
    this.#queue = unstarted.concat(this.#queue);
    // To send tasks that come back unstarted is wasted work.
    this.#batchSize = Math.max(1, lane.finished, this.#batchSize >> 1);
    this.#dispatchSoon();
  }

  onTaskEnd(task: Task): void {
    this.tasks.delete(task.id);
    this.#lastEndAt = performance.now();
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
    this.#dispatchSoon();
  }

  /** Waits for the end of the event loop's turn, to gather all that arrives in it. */
  #dispatchSoon(): void {
    if (this.#dispatching || this.#queue.length === 0) return;
    if (this.#prompt.size >= this.#width) return this.#watch();
    this.#dispatching = true;
    setImmediate(() => {
      this.#dispatching = false;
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
      const wanted = Math.min(queue.length, this.#width - this.#prompt.size);
      if (wanted <= 0) break;
      const lane = this.#idle.pop();
      if (!lane) {
        this.#spawn(wanted - this.#spawning);
        break;
      }
      // Half is left for the next batch, which then needn't wait for these replies to go out.
      const share = Math.ceil(Math.min(queue.length / wanted, this.tasks.size / 2));
      const size = batchable(queue, Math.min(this.#batchSize, share));
      const fifo = size > 1 ? this.fifos.takeNow() : undefined;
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
    if (this.#watching || !this.#isAnyWaiting()) return;
    this.#watching = true;
    // The extra turn lets replies in first, in case it was we who were slow.
    setTimeout(() => setImmediate(() => this.#tick()), TICK_MS);
  }

  #isAnyWaiting(): boolean {
    for (const lane of this.#prompt) if (this.#queue.length > 0 || lane.hasBatch) return true;
    return false;
  }

  #tick(): void {
    this.#watching = false;
    const lanes = [...this.#prompt];
    const isComputing = lanes.slice(-SAMPLE_SIZE).some((lane) => lane.isComputing());
    for (const lane of lanes) lane.catchUp();
    const now = performance.now();
    const isStuck = now - this.#lastEndAt > COMPUTING_PATIENCE_MS;

    const late = lanes.filter((lane) => {
      const age = now - lane.since;
      return age > COMPUTING_PATIENCE_MS || (age > WAITING_PATIENCE_MS && !lane.isComputing());
    });
    for (const lane of late) {
      this.#prompt.delete(lane);
      lane.withdraw();
    }

    const wantsMore =
      late.length > 0 ? !isComputing || isStuck : !isComputing && this.#width < BRISK_WIDTH;
    const isStarved = wantsMore && lanes.length >= this.#width;
    if (isStarved) this.#width = Math.max(1, Math.min(2 * this.#width, this.tasks.size));
    else if (isComputing && !isStuck) this.#width = Math.max(1, Math.floor(this.#width / 2));
    this.#dispatch();
  }

  #retireIdleLanes(): void {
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
