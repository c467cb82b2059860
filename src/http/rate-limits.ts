import { hash } from 'node:crypto';
import { Lru } from '../base/lru.js';

const MAX_WINDOWS = 100_000;
const MAX_KEY_LENGTH = 128;

/** Counts requests by key, in windows that begin with a key's first request. */
export class RateLimits {
  /** When it is full, the key that has been quiet for longest starts afresh. */
  readonly #windows = new Lru<string, { endsAt: number; count: number }>(MAX_WINDOWS);

  /** Counts a request. Gives 0 if it may pass, or else the milliseconds until one may. */
  take(key: string, limit: number, windowMs: number): number {
    const now = performance.now();
    if (key.length > MAX_KEY_LENGTH) key = hash('sha256', key);
    let window = this.#windows.get(key);
    if (!window || window.endsAt <= now) {
      window = this.#windows.set(key, { endsAt: now + windowMs, count: 0 });
    }
    return ++window.count <= limit ? 0 : window.endsAt - now;
  }
}
