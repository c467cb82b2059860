// How many lanes run at once, and how many tasks each gets. These are plain functions of what the
// pool has measured.
//
// The bundled Nushell's allocator has one lock, so threads that compute at once are slower together
// than one is alone, and waking a thread costs more than a quick handler does. So one lane takes
// tasks in batches for as long as it keeps a core busy. When lanes wait for something, or a task
// runs long, its batch is taken back and more lanes join.

export const MAX_BATCH_SIZE = 32;
/** How often `review` should be asked, for as long as any task waits. */
export const REVIEW_INTERVAL_MS = 2;

/** A task is set aside, to run on by itself, once it has waited or computed for this long. */
const MAX_WAITING_MS = 2;
const MAX_COMPUTING_MS = 80;
/** Enough lanes to hide short waits, as for one of our commands. More would crowd each other. */
const MAX_WIDTH_FOR_SHORT_WAITS = 8;
/** To ask a lane whether it is computing costs a system call, so only the newest are asked. */
const SAMPLE_SIZE = 8;

/** A lane that is expected back at any moment. */
export interface ActiveLane {
  /** When it began its present task. */
  readonly since: number;
  /** Whether its thread wants a core, or else waits for something. */
  isComputing(): boolean;
}

export interface Situation<Lane> {
  now: number;
  /** From the oldest to the newest. */
  active: Lane[];
  /** How many lanes may be active at once. */
  width: number;
  /** How many tasks wait or run. */
  taskCount: number;
  lastTaskEndedAt: number;
}

/** Which lanes to stop waiting for, and how many may be active from now on. */
export function review<Lane extends ActiveLane>(situation: Situation<Lane>) {
  const { now, active, width, taskCount, lastTaskEndedAt } = situation;
  const isCoreBusy = active.slice(-SAMPLE_SIZE).some((lane) => lane.isComputing());
  const isStuck = now - lastTaskEndedAt > MAX_COMPUTING_MS;
  const setAside = active.filter((lane) => {
    const age = now - lane.since;
    return age > MAX_COMPUTING_MS || (age > MAX_WAITING_MS && !lane.isComputing());
  });

  const wantsMore =
    setAside.length > 0 ? !isCoreBusy || isStuck : !isCoreBusy && width < MAX_WIDTH_FOR_SHORT_WAITS;
  let newWidth = width;
  if (wantsMore && active.length >= width) newWidth = Math.min(2 * width, taskCount);
  else if (isCoreBusy && !isStuck) newWidth = Math.floor(width / 2);
  return { setAside, width: Math.max(1, newWidth) };
}

/** How many of the queued tasks the next of `freeLanes` takes. */
export function shareOf(queued: number, freeLanes: number, taskCount: number, limit: number) {
  // Half is left for the next batch, which then needn't wait for these replies to go out.
  return Math.min(limit, Math.ceil(Math.min(queued / freeLanes, taskCount / 2)));
}

/** The limit on a batch's size, after a lane has finished so many tasks of one. */
export function batchLimitAfter(limit: number, finished: number, wasTakenBack: boolean): number {
  // To send tasks that come back unstarted is wasted work.
  if (wasTakenBack) return Math.max(1, finished, limit >> 1);
  return finished >= limit ? Math.min(MAX_BATCH_SIZE, limit + 1) : limit;
}
