import { randomInt } from 'node:crypto';
import { Scru128Id } from 'scru128';
import { deferred, type Deferred } from '../base/async.js';
import { ignore, messageOf } from '../base/errors.js';
import { newId } from '../base/id.js';
import type { Commit, Database, Statement } from './database.js';
import type { Frame } from './frame.js';
import { insertFrame, setLastId } from './statements.js';

const MAX_GROUP = 256;
const MAX_WAITING = 20_000;
const MAX_WAITING_BYTES = 1_000_000_000;

/** A fresh id, unless the clock has stepped back or is behind another server's. */
export function idAfter(lastId: string): string {
  const id = newId();
  if (id > lastId) return id;
  const last = Scru128Id.fromString(lastId).toBigInt();
  // The low 32 bits are random, and above them lie the counters and the time.
  return Scru128Id.fromBigInt(
    (((last >> 32n) + 1n) << 32n) + BigInt(randomInt(2 ** 32)),
  ).toString();
}

/** The writes of one commit, as they gather. */
class Transaction implements Commit {
  readonly statements: Statement[] = [];
  readonly frames: Frame[] = [];

  constructor(public lastId: string) {}

  run(statements: Statement[]): void {
    for (const statement of statements) this.statements.push(statement);
  }

  /** Followers hear of it, unless it is an import into the past. */
  insert(frame: Frame): Frame {
    this.run(insertFrame(frame));
    if (frame.id > this.lastId) {
      this.lastId = frame.id;
      this.frames.push(frame);
    }
    return frame;
  }
}

interface Write extends Deferred<unknown> {
  plan: (transaction: Transaction) => unknown;
  bytes: number;
}

/** All writes that arrive during one commit share the next, and so one wait for the disk. */
export class Committer {
  readonly #waiting: Write[] = [];
  #waitingBytes = 0;
  #working: Promise<void> | undefined;

  constructor(private readonly database: Database) {}

  /** `plan` must not throw, since it would take others' writes with it. */
  write<T>(plan: (transaction: Transaction) => T, bytes = 0): Promise<T> {
    if (this.#waiting.length >= MAX_WAITING || this.#waitingBytes + bytes > MAX_WAITING_BYTES) {
      return Promise.reject(new Error('the store has too many writes waiting'));
    }
    const write = { plan, bytes, ...deferred<unknown>() };
    this.#waiting.push(write);
    this.#waitingBytes += bytes;
    this.#working ??= this.#work();
    return write.promise as Promise<T>;
  }

  async settled(): Promise<void> {
    await this.#working?.catch(ignore);
  }

  async #work(): Promise<void> {
    while (this.#waiting.length > 0) {
      const group = this.#waiting.splice(0, MAX_GROUP);
      let results: unknown[] = [];
      try {
        await this.database.commit((lastId) => {
          const transaction = new Transaction(lastId);
          results = group.map(({ plan }) => plan(transaction));
          transaction.run([setLastId(transaction.lastId)]);
          return transaction;
        });
        group.forEach(({ resolve }, index) => resolve(results[index]));
      } catch (error) {
        for (const { reject } of group)
          reject(new Error(`the store could not write: ${messageOf(error)}`));
      }
      for (const { bytes } of group) this.#waitingBytes -= bytes;
    }
    this.#working = undefined;
  }
}
