// From a name that a client gave to a file that lies under a root and is not hidden.

import { realpathSync, statSync, type Stats } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { unescape } from 'node:querystring';

function isHidden(segment: string, index: number): boolean {
  return segment.startsWith('.') && (segment !== '.well-known' || index > 0);
}

/** The decoded segments of a path, unless one of them climbs, hides or cannot name a file. */
export function segmentsOf(urlPath: string): string[] | undefined {
  const path = urlPath.includes('%') ? unescape(urlPath) : urlPath;
  const segments = path.split('/').filter((segment) => segment !== '' && segment !== '.');
  return path.includes('\0') || segments.some(isHidden) ? undefined : segments;
}

/** Asking the kernel here is many times quicker than a trip through the thread pool. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined; // Too long, a loop of links, or not ours to see: no file either way.
  }
}

/** Whether `path` is still under `root`, and not hidden, once links are followed. */
export function staysUnder(root: string, path: string): boolean {
  try {
    const inside = relative(realpathSync.native(root), realpathSync.native(path));
    return !isAbsolute(inside) && !inside.split('/').some(isHidden);
  } catch {
    return false;
  }
}
