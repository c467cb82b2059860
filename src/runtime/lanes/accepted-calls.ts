import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { Lru } from '../../base/lru.js';
import { isRecord, type Value } from '../../value/value.js';

const MAX_MARKS = 1024;

/**
 * Leaves a file for each kind of call that an internal command has accepted. `tell-if-known`, in
 * src/embedded/engine/server.nu, names the file, and from then on sends such calls as notes. So
 * only the server ever judges arguments, and a mistake is still raised where it was made.
 */
export class AcceptedCalls {
  readonly #marks = new Lru<string, string>(MAX_MARKS, (path) => rmSync(path, { force: true }));

  constructor(readonly folder: string) {
    mkdirSync(folder);
  }

  add(mark: string, args: Value[]): void {
    if (this.#marks.get(mark) || !survivesNote(args)) return;
    try {
      writeFileSync(mark, '');
      this.#marks.set(mark, mark);
    } catch {
      // On a full disk, calls go on being asked.
    }
  }
}

/** A note turns a duration into an int, for one. And Nushell cannot check binary as a header. */
function survivesNote(value: Value): boolean {
  if (Array.isArray(value)) return value.every(survivesNote);
  if (isRecord(value)) return [...value.values()].every(survivesNote);
  return value === null || typeof value !== 'object';
}
