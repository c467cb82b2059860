import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deferred } from '../../base/async.js';
import type { InternalCommand } from '../plugin/internal-command.js';
import { STAND_INS } from './boot.js';
import { quote } from './script.js';

/** A caller that was killed during its turn never gives it back. */
const LONGEST_TURN_MS = 5000;

/**
 * How `.run` evaluates a string. Nushell can parse code at run time only with
 * `run --full-reparse`, whose path is fixed, so callers take turns at that file.
 */
export class RunSlot {
  readonly wrapperPath: string;
  readonly codePath: string;
  /** For src/embedded/commands/run.nu. */
  readonly commands: InternalCommand<unknown>[] = [
    {
      name: 'take-run-turn',
      run: (_, [code, standIns]) => this.#takeTurn(code as string, standIns as string[]),
    },
    { name: 'end-run-turn', run: (_, [turn]) => void (turn === this.#turn && this.#endTurn?.()) },
  ];
  #queue: Promise<void> = Promise.resolve();
  #turn = 0n;
  #endTurn: (() => void) | undefined;

  constructor(folder: string) {
    mkdirSync(join(folder, 'run'));
    this.wrapperPath = join(folder, 'run', 'wrapper');
    this.codePath = join(folder, 'run', 'code');
    writeFileSync(this.wrapperPath, '');
  }

  /** Waits for the file, puts `code` there, and gives the turn's number. */
  async #takeTurn(code: string, standIns: string[]): Promise<bigint> {
    const before = this.#queue;
    const { promise, resolve } = deferred();
    this.#queue = promise;
    await before;

    const timer = setTimeout(resolve, LONGEST_TURN_MS).unref();
    void promise.then(() => clearTimeout(timer));
    this.#endTurn = resolve;
    writeFileSync(this.codePath, code);
    writeFileSync(this.wrapperPath, this.#wrapper(++this.#turn, standIns));
    return this.#turn;
  }

  /**
   * The imports stay inside their parentheses, so that only the code's own calls reach a stand-in.
   * The last line is never reached: it lets the code's commands be looked up as it runs.
   */
  #wrapper(turn: bigint, standIns: string[]): string {
    const source = `source ${quote(this.codePath)}`;
    return `do (
  use ${STAND_INS.module} [${standIns.map(quote).join(' ')}];
  use http-nu-engine outcome;
  {|| outcome ${turn} {|| ${source} } }
) | return $in
${source}`;
  }
}
