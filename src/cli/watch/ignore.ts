// Which files `--watch` leaves alone.

import { closeSync, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { relative, resolve } from 'node:path';
import picomatch from 'picomatch';
import { UserError } from '../../base/errors.js';
import { statOf } from '../../base/paths.js';
import { realPathOf } from './paths.js';

const TOOL_FOLDER = /(^|\/)(\.git|node_modules)(\/|$)/;
const DATABASE = /\.(db3?|sqlite3?|duckdb)(\.wal)?$/i;
const JOURNAL = /-(wal|shm|journal)$/;
/** With the names that rotation gives: `app.log.1`, `app.log-20260101.gz`. */
const LOG = /\.log([.-]\d[\d-]*)?(\.(gz|bz2|xz|zst))?$/i;
const SQLITE_HEADER = 'SQLite format 3\0';

/** Tests a path against `--watch-ignore`. A glob that matches a folder takes all that is in it. */
export function globMatcher(folder: string, globs: string[]): (path: string) => boolean {
  const patterns = globs.flatMap((glob) => {
    const pattern = relative(folder, resolve(folder, glob));
    if (pattern && !pattern.startsWith('!')) return [pattern, `${pattern}/**`];
    throw new UserError(`--watch-ignore "${glob}" would leave out all; write it like 'uploads/**'`);
  });
  const matches = picomatch(patterns, { dot: true });
  return (path) => matches(relative(folder, path));
}

/** Tests for what is never part of a script: tools' folders, databases, logs, and `serverFiles`. */
export function noiseMatcher(folder: string, serverFiles: string[]) {
  const own = new Set(serverFiles.flatMap((path) => [resolve(path), realPathOf(path)]));
  // A log that the shell has redirected here would otherwise reload the script with each line.
  const outputs = [1, 2].map((fd) => fstatSync(fd));

  return (path: string, stats?: Stats): boolean => {
    if (own.has(path) || TOOL_FOLDER.test(relative(folder, path))) return true;
    if (!stats) return false;
    if (own.has(realPathOf(path))) return true;
    if (stats.isDirectory() || stats.isSymbolicLink()) return false;
    return (
      !stats.isFile() ||
      [DATABASE, JOURNAL, LOG].some((name) => name.test(path)) ||
      outputs.some(({ dev, ino }) => dev === stats.dev && ino === stats.ino)
    );
  };
}

/** SQLite's files go by many names, but all start alike. */
export function isSqliteFile(path: string): boolean {
  if (!statOf(path)?.isFile()) return false;
  const start = Buffer.alloc(SQLITE_HEADER.length);
  let fd: number | undefined;
  try {
    readSync((fd = openSync(path, 'r')), start);
    return start.toString() === SQLITE_HEADER;
  } catch {
    return false;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
