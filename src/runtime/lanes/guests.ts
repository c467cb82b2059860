import { ignore } from '../../base/errors.js';
import type { Span } from '../../value/value.js';
import type { InternalCommand } from '../plugin/internal-command.js';
import { Inputs } from './inputs.js';
import type { Lane } from './lane.js';
import { LanePool, type PoolOptions } from './lane-pool.js';
import type { Task } from './task.js';

export interface GuestOptions extends Pick<PoolOptions, 'fifos' | 'readNotes' | 'warnOnce'> {
  folder: string;
  /** Wakes a killed job from the calls that it is waiting in. */
  interrupt(task: Task): void;
}

interface Guest {
  pool: LanePool;
  span: Span;
  lane?: Lane;
  isLeaving: boolean;
}

/**
 * A guest is a lane for some other closure than the script's, as `.request` runs. Its caller spawns
 * and kills the job itself, since in `eval` and at the top level the main thread takes no orders.
 */
export class Guests {
  /** For src/embedded/commands/request.nu. */
  readonly commands: InternalCommand<unknown>[] = [
    { name: 'open-guest', run: (call) => this.#open(call.span) },
    { name: 'close-guest', run: (_, [id]) => this.#close(id as bigint) },
  ];
  readonly #guests = new Map<bigint, Guest>();
  #lastId = 0n;

  constructor(private readonly options: GuestOptions) {}

  submit(id: bigint, task: Task): void {
    this.#guests.get(id)!.pool.submit(task);
  }

  /** A job has started as this guest's lane. It is not wanted if the guest has left already. */
  add(id: bigint, job: bigint, thread: string): Lane | undefined {
    const guest = this.#guests.get(id);
    return guest && (guest.lane = guest.pool.add(job, thread));
  }

  lane(job: bigint): Lane | undefined {
    return this.#find(({ pool }) => pool.lane(job));
  }

  task(id: number): Task | undefined {
    return this.#find(({ pool }) => pool.tasks.get(id));
  }

  /** Where the input of a guest's task seems to come from. */
  spanOf(taskId: number): Span | undefined {
    return this.#find(({ pool, span }) => pool.tasks.get(taskId) && span);
  }

  /** The engine is gone. */
  abandon(message: string): void {
    for (const { pool } of this.#guests.values()) pool.abandon(message);
    this.#guests.clear();
  }

  #find<T>(pick: (guest: Guest) => T | undefined): T | undefined {
    return [...this.#guests.values()].map(pick).find(Boolean);
  }

  #open(span: Span): bigint {
    const id = ++this.#lastId;
    const { fifos, readNotes, warnOnce, folder } = this.options;
    const pool = new LanePool({
      fifos,
      readNotes,
      warnOnce,
      span,
      inputs: new Inputs(folder, false),
      maxLanes: 1,
      spawn: () => Promise.resolve(),
      kill: ignore,
      onEmpty: () => guest.isLeaving && setImmediate(() => this.#remove(id)),
      onUnkillable: ignore,
    });
    const guest: Guest = { pool, span, isLeaving: false };
    this.#guests.set(id, guest);
    return id;
  }

  /** The job has been killed. A lane that is at work keeps its pool until it reports back. */
  #close(id: bigint): void {
    const guest = this.#guests.get(id)!;
    guest.isLeaving = true;
    for (const [, task] of guest.pool.tasks.entries()) {
      task.cancel();
      this.options.interrupt(task);
    }
    if (!guest.lane || guest.pool.tasks.size === 0) this.#remove(id);
  }

  #remove(id: bigint): void {
    const guest = this.#guests.get(id);
    guest?.lane?.retire();
    guest?.pool.abandon('the guest has left');
    this.#guests.delete(id);
  }
}
