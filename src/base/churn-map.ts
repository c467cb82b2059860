const MIN_TURNOVER = 64;

/**
 * A map for entries that come and go by the thousand each second. V8 chains a `Map`'s outgrown
 * tables to their successors, so once one is old, all that ever passes through outlives the cheap
 * garbage collections. This starts a fresh map before that can happen.
 */
export class ChurnMap<K, V> {
  #entries = new Map<K, V>();
  #deleted = 0;

  get size(): number {
    return this.#entries.size;
  }

  get(key: K): V | undefined {
    return this.#entries.get(key);
  }

  set(key: K, value: V): void {
    this.#entries.set(key, value);
  }

  delete(key: K): void {
    this.#entries.delete(key);
    if (++this.#deleted < MIN_TURNOVER + 4 * this.size) return;
    this.#entries = new Map(this.#entries);
    this.#deleted = 0;
  }

  /** A copy, so that entries may go while it is walked. */
  entries(): [K, V][] {
    return [...this.#entries];
  }
}
