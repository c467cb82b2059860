// Which script a request is for.

import { join, posix } from 'node:path';
import { segmentsOf, statOf, staysUnder } from '../../../base/paths.js';
import { fromWire, percentDecode } from '../../request/request.js';

export interface Site {
  /** An absolute path. */
  root: string;
  index: string;
  /** A front controller, which gets every request. */
  script: string | undefined;
}

export interface Script {
  /** Its path under the root, with a slash in front. */
  name: string;
  /** The rest of the request's path, decoded, with a character for each byte. */
  pathInfo: string;
}

/** Gives "folder" for one that has an index, but was asked for without its slash. */
export function findScript(
  { root, index, script }: Site,
  wireUri: string,
): Script | 'folder' | undefined {
  const path = percentDecode(wireUri.split('?', 1)[0]!);
  const named = scriptIn(root, path);
  if (script !== undefined) {
    const name = runnable(root, script) ?? runnable(root, `${script}/${index}`);
    if (name === undefined) return undefined;
    return name === named?.name ? named : { name, pathInfo: '' };
  }
  if (named) return named;
  const name = runnable(root, `${fromWire(path)}/${index}`);
  if (name === undefined) return undefined;
  return path.endsWith('/') ? { name, pathInfo: '' } : 'folder';
}

/** The first script along a path. What follows it is the script's own business, dot names too. */
function scriptIn(root: string, path: string): Script | undefined {
  for (const { index } of path.matchAll(/(?<=\.php)(?:\/|$)/g)) {
    const [start, rest] = [fromWire(path.slice(0, index)), path.slice(index)];
    const name = runnable(root, start);
    if (name === undefined) {
      if (statOf(join(root, start))?.isDirectory()) continue;
      return undefined;
    }
    const climbsOut = /^\.\.(\/|$)/.test(posix.normalize(`.${rest}`));
    if (climbsOut || rest.includes('\0')) return undefined;
    return { name, pathInfo: rest && posix.normalize(rest) };
  }
  return undefined;
}

/** The name of the script at a decoded path. It must exist: PHP would run `/upload.jpg/x.php`. */
function runnable(root: string, path: string): string | undefined {
  const segments = segmentsOf(path.replaceAll('%', '%25'));
  const name = segments && `/${segments.join('/')}`;
  if (!name?.endsWith('.php')) return undefined;
  const file = join(root, name);
  return statOf(file)?.isFile() && staysUnder(root, file) ? name : undefined;
}
