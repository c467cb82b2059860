import { lstatSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';

/** `path` with its links followed, as far as it exists. */
export function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

/** When a file, or the link to it, last changed. The folder knows that of one that has gone. */
export function changedAt(path: string): number {
  try {
    return Math.max(statSync(path).ctimeMs, lstatSync(path).ctimeMs);
  } catch {
    return path === dirname(path) ? Date.now() : changedAt(dirname(path));
  }
}
