import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deferred } from '../../base/async.js';
import { quote } from './script.js';

/** A caller that was killed during its turn never gives it back. */
const LONGEST_TURN_MS = 5000;

/**
 * How `.run` evaluates a string. Nushell can parse code at run time only with
 * `run --full-reparse`, whose path is fixed, so callers take turns at that file.
 */
export class RunSlot {
  readonly path: string;
  readonly #codePath: string;
  #queue: Promise<void> = Promise.resolve();
  #turn = 0;
  #endTurn: (() => void) | undefined;

  constructor(folder: string) {
    mkdirSync(join(folder, 'run'));
    this.path = join(folder, 'run', 'wrapper');
    this.#codePath = join(folder, 'run', 'code');
    writeFileSync(this.path, '');
  }

  /** Waits for the file, puts `code` there, and gives the turn's number. */
  async stage(code: string): Promise<number> {
    const before = this.#queue;
    const { promise, resolve } = deferred();
    this.#queue = promise;
    await before;

    const timer = setTimeout(resolve, LONGEST_TURN_MS).unref();
    void promise.then(() => clearTimeout(timer));
    this.#endTurn = resolve;
    writeFileSync(this.#codePath, code);
    writeFileSync(this.path, this.#wrapper(++this.#turn));
    return this.#turn;
  }

  parsed(turn: number): void {
    if (turn === this.#turn) this.#endTurn?.();
  }

  /** Errors are rendered, and closures refused, here: outside, their source is unknown. */
  #wrapper(turn: number): string {
    return `do {|_|
  try {
    let value = do { source ${quote(this.#codePath)} }
    if ($value | describe) =~ '\\bclosure\\b' { error make --unspanned {msg: ".run cannot return a closure"} }
    {value: $value}
  } catch {|error| $error | select msg rendered }
} (__http-nu run-parsed ${turn})`;
  }
}
