import { onAbort } from '../base/async.js';
import { Channel } from '../base/channel.js';
import { newId } from '../base/id.js';
import type { Frame } from './frame.js';
import { selects } from './patterns.js';
import { PULSE, THRESHOLD, type ReadOptions } from './store.js';

/** A follower that is further behind goes back to the database, and misses only what isn't there. */
const MAX_BACKLOG = 4096;

/** Is offered each new frame, in order. */
export interface Subscriber {
  offer(frame: Frame): void;
}

/** What a follower needs of the log. */
export interface FollowedLog {
  /** The id of the last frame that followers were offered. */
  readonly head: string;
  readonly followers: Set<Subscriber>;
  history(options: ReadOptions, upTo: string): AsyncIterable<Frame>;
}

export function isMarker({ topic, ttl }: Frame): boolean {
  return ttl === 'ephemeral' && (topic === THRESHOLD || topic === PULSE);
}

function marker(topic: string): Frame {
  return { id: newId(), topic, ttl: 'ephemeral' };
}

/** Gathers new frames for a follower whose options are not known yet. */
export class Backlog implements Subscriber {
  /** It has all frames after this id. */
  since: string;
  readonly frames: Frame[] = [];

  constructor(private readonly log: Omit<FollowedLog, 'history'>) {
    this.since = log.head;
    log.followers.add(this);
  }

  offer(frame: Frame): void {
    if (this.frames.push(frame) > MAX_BACKLOG) this.since = this.frames.shift()!.id;
  }

  close(): void {
    this.log.followers.delete(this);
  }
}

/** A read that goes on. It gathers new frames from the moment that it is made. */
export class Follower implements Subscriber {
  /** History has all up to this id, and `#live` all after it. */
  #since = '';
  #live = new Channel<Frame>();
  #stopped = false;
  readonly #pulse: NodeJS.Timeout | undefined;
  readonly #unlisten: (() => void) | undefined;

  constructor(
    private readonly log: FollowedLog,
    private readonly options: ReadOptions,
  ) {
    const { pulseMs, signal, backlog } = options;
    const beat = () => this.#live.size === 0 && this.#live.push(marker(PULSE));
    if (pulseMs !== undefined) this.#pulse = setInterval(beat, pulseMs);
    this.#subscribe();
    if (backlog) this.#takeOver(backlog);
    log.followers.add(this);
    this.#unlisten = signal && onAbort(signal, () => this.#stop());
  }

  offer(frame: Frame): void {
    const { patterns = [], after = '', from = '' } = this.options;
    if (frame.id <= after || frame.id < from || !selects(patterns, frame.topic)) return;
    if (this.#live.size < MAX_BACKLOG) this.#live.push(frame);
    else this.#live.end();
  }

  async *frames(): AsyncGenerator<Frame> {
    const { patterns, signal, onlyNew } = this.options;
    try {
      yield* this.log.history(this.options, this.#since);
      if (!onlyNew && !this.#stopped) yield marker(THRESHOLD);
      for (;;) {
        let after = this.#since;
        for await (const frame of this.#live) {
          if (!isMarker(frame)) after = frame.id;
          yield frame;
        }
        if (this.#stopped) return;
        this.#subscribe();
        yield* this.log.history({ patterns, after, signal }, this.#since);
      }
    } finally {
      this.#unlisten?.();
      this.#stop();
    }
  }

  #subscribe(): void {
    this.#since = this.log.head;
    this.#live = new Channel();
  }

  #takeOver(backlog: Backlog): void {
    this.#since = backlog.since;
    backlog.close();
    for (const frame of backlog.frames.splice(0)) this.offer(frame);
  }

  #stop(): void {
    this.#stopped = true;
    clearInterval(this.#pulse);
    this.log.followers.delete(this);
    this.#live.cancel();
  }
}
