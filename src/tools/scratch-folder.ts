import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { reasonOf, UserError } from '../base/errors.js';

/** A private folder that is removed when the process exits. */
export function scratchFolder(): string {
  try {
    const folder = mkdtempSync(join(tmpdir(), 'http-nu-'));
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
    return folder;
  } catch (error) {
    throw new UserError(`cannot write in ${tmpdir()}: ${reasonOf(error)}; set TMPDIR`);
  }
}
