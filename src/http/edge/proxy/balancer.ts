import { Lru } from '../../../base/lru.js';
import type { Target } from './target.js';

export type Balance = 'round-robin' | 'random';

const SKIP_MS = 5000;

/** Chooses among a proxy's targets, and remembers for a while which could not be reached. */
export class Balancer {
  readonly #turns = new Lru<string, number>(1024);
  readonly #skippedUntil = new Lru<string, number>(1024);

  /** The targets in the order to try them. Those being skipped come last, as a last resort. */
  order(targets: Target[], balance: Balance): Target[] {
    if (targets.length === 1) return targets;
    const now = performance.now();
    const isUp = (target: Target) => (this.#skippedUntil.get(target.name) ?? 0) <= now;
    const up = targets.filter(isUp);
    const first = this.#pick(targets.map(({ name }) => name).join(), balance) % (up.length || 1);
    return [
      ...up.slice(first),
      ...up.slice(0, first),
      ...targets.filter((target) => !isUp(target)),
    ];
  }

  skip(target: Target): void {
    this.#skippedUntil.set(target.name, performance.now() + SKIP_MS);
  }

  #pick(key: string, balance: Balance): number {
    if (balance === 'random') return Math.floor(Math.random() * 2 ** 32);
    return this.#turns.set(key, (this.#turns.get(key) ?? -1) + 1);
  }
}
