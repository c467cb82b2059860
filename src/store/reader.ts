// Reads the log: its history a page at a time, and then the frames that arrive.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { onAbort } from '../base/async.js';
import { Channel } from '../base/channel.js';
import { newId } from '../base/id.js';
import type { Database } from './database.js';
import type { Frame } from './frame.js';
import { selects, type Patterns } from './patterns.js';
import { frameOf, type FrameRow } from './schema.js';
import { selectPage, type Page } from './statements.js';
import { PULSE, THRESHOLD, type ReadOptions } from './store.js';

const PAGE_SIZE = 200;
/** A follower that is further behind goes back to the database, and misses only what isn't there. */
const MAX_BACKLOG = 4096;
/** Sorts after every id. */
const END = '~';

/** These sort next to an id, with no other id between. */
const justAfter = (id: string) => `${id}0`;
const justBefore = (id: string) =>
  id.slice(0, -1) + String.fromCharCode(id.charCodeAt(24) - 1) + END;

const marker = (topic: string): Frame => ({ id: newId(), topic, ttl: 'ephemeral' });

interface Subscription {
  /** All after this id comes through `live`. */
  since: string;
  live: Channel<Frame>;
}

export class Reader {
  readonly #followers = new Map<Channel<Frame>, Patterns>();

  constructor(private readonly database: Database) {
    database.onFrame = (frame) => {
      for (const [live, patterns] of this.#followers) {
        if (!selects(patterns, frame.topic)) continue;
        if (live.size < MAX_BACKLOG) live.push(frame);
        else if (this.#followers.delete(live)) live.end();
      }
    };
  }

  async read(options: ReadOptions): Promise<AsyncIterable<Frame>> {
    await this.database.catchUp();
    const follows = options.follow || options.pulseMs !== undefined;
    const frames = follows ? this.#follow(options) : this.#history(options, this.database.head);
    return options.limit === undefined ? frames : limited(frames, options.limit);
  }

  /** Subscribes at once, and not when the first frame is asked for. */
  #follow(options: ReadOptions): AsyncGenerator<Frame> {
    const { patterns = [], pulseMs, signal } = options;
    let current!: Subscription;
    let stopped = false;
    const subscribe = () => {
      current = { since: this.database.head, live: new Channel() };
      this.#followers.set(current.live, patterns);
      return current;
    };
    const beat = () => current.live.size === 0 && current.live.push(marker(PULSE));
    const pulse = pulseMs === undefined ? undefined : setInterval(beat, pulseMs);
    const stop = () => {
      stopped = true;
      clearInterval(pulse);
      this.#followers.delete(current.live);
      current.live.cancel();
    };
    subscribe();
    const unlisten = signal && onAbort(signal, stop);

    const history = (after: ReadOptions) => this.#history(after, current.since);
    return (async function* () {
      try {
        yield* history(options);
        if (!options.onlyNew && !stopped) yield marker(THRESHOLD);
        const start = startOf(options);
        while (!stopped) {
          let after = current.since > start ? current.since : start;
          for await (const frame of current.live) {
            if (isMarker(frame)) yield frame;
            else if (frame.id > after) yield ((after = frame.id), frame);
          }
          if (stopped) return;
          subscribe();
          yield* history({ patterns, after, signal });
        }
      } finally {
        unlisten?.();
        stop();
      }
    })();
  }

  async *#history(options: ReadOptions, upTo: string): AsyncGenerator<Frame> {
    const { patterns = [], last, limit = PAGE_SIZE, signal } = options;
    if (options.onlyNew || last === 0) return;
    let after = startOf(options);
    // Only a follower needs the bound, and without it `last:1` always leaves a frame to find.
    const before =
      last !== undefined && !options.follow && !options.pulseMs ? END : justAfter(upTo);
    if (last !== undefined && last <= PAGE_SIZE) {
      return yield* (
        await this.#page(patterns, { after, before, backwards: true, size: last })
      ).reverse();
    }
    if (last !== undefined) after = await this.#startOfLast(patterns, last, after, before);

    for (let size = Math.min(limit || 1, PAGE_SIZE); !signal?.aborted; size = PAGE_SIZE) {
      const page = await this.#page(patterns, { after, before, backwards: false, size });
      yield* page;
      if (page.length < size) return;
      after = page.at(-1)!.id;
      // SQLite answers at once, so a long read would never let anything else run.
      await nextTurn();
    }
  }

  async #startOfLast(
    patterns: Patterns,
    count: number,
    after: string,
    before: string,
  ): Promise<string> {
    for (; count > 0; count -= PAGE_SIZE) {
      const size = Math.min(count, PAGE_SIZE);
      const page = await this.#page(patterns, { after, before, backwards: true, size });
      if (page.length < size) return after;
      before = page.at(-1)!.id;
      await nextTurn();
    }
    return justBefore(before);
  }

  async #page(patterns: Patterns, page: Page): Promise<Frame[]> {
    const query = (pattern?: string) => this.database.query<FrameRow>(selectPage(pattern, page));
    if (patterns.length <= 1) return (await query(patterns[0])).map(frameOf);
    const rows = new Map(
      (await Promise.all(patterns.map(query))).flat().map((row) => [row.id, row]),
    );
    const ids = [...rows.keys()].sort();
    if (page.backwards) ids.reverse();
    return ids.slice(0, page.size).map((id) => frameOf(rows.get(id)!));
  }
}

function startOf({ after = '', from }: ReadOptions): string {
  return from === undefined || after >= from ? after : justBefore(from);
}

export function isMarker({ topic, ttl }: Frame): boolean {
  return ttl === 'ephemeral' && (topic === THRESHOLD || topic === PULSE);
}

async function* limited(frames: AsyncGenerator<Frame>, limit: number): AsyncGenerator<Frame> {
  for await (const frame of frames) {
    if (limit === 0) return;
    yield frame;
    if (!isMarker(frame) && --limit === 0) return;
  }
}
