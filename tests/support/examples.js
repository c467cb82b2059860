import { join } from 'node:path';
import { ROOT, serve } from './command.js';

/** Serves one of the project's scripts, with what the examples need. */
export function serveScript(path, { args = [], ...options } = {}) {
  return serve(null, {
    args: [join(ROOT, path), '--dev', '--datastar', '--store', 'store', ...args],
    ...options,
  });
}
