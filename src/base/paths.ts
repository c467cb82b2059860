// From the paths that scripts and clients give to the files that they may have.

import { realpathSync, statSync, type Stats } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, relative, resolve } from 'node:path';
import { unescape } from 'node:querystring';

/** An absolute path from one that a script gave, which may start with `~`. */
export function resolveUserPath(folder: string, path: string): string {
  return resolve(folder, path.replace(/^~(?=\/|$)/, homedir));
}

function isHidden(segment: string, index: number): boolean {
  return segment.startsWith('.') && (segment !== '.well-known' || index > 0);
}

/** Whether a relative path names a dotfile, or leads through a dot folder other than `.well-known`. */
export function hasHidden(path: string): boolean {
  return path.split('/').some(isHidden);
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

/**
 * Whether `path` is still under `root` once links are followed. A link may lead through a dot
 * folder, as those of a Kubernetes volume do.
 */
export function staysUnder(root: string, path: string): boolean {
  try {
    const inside = relative(realpathSync.native(root), realpathSync.native(path));
    return !isAbsolute(inside) && inside.split('/', 1)[0] !== '..';
  } catch {
    return false;
  }
}
