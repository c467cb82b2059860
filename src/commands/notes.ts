// The server's half of `.response` and `.static`. The other is src/embedded/notes.nu.

import { lazy } from '../base/async.js';
import { resolveUserPath } from '../base/paths.js';
import { Handling } from '../http/handling.js';
import { headFrom, headersFrom, mergeHeads } from '../http/response/head.js';
import type { Task } from '../runtime/lanes/task.js';
import { millisecondsOf, type Value } from '../value/value.js';
import type { Host } from './define.js';

type StaticNote = [
  folder: string,
  root: string,
  path: string,
  fallback: string | null,
  maxAge: Value,
];

const staticFiles = lazy(() => import('../http/edge/static/serve-static.js'));

export function takeNote([name, ...args]: Value[], task: Task | undefined, host: Host): void {
  const handling = Handling.of(task);
  if (name === 'response') {
    const head = headFrom(args[0]!);
    if (handling) handling.head = mergeHeads(handling.head, head);
  } else if (name === 'default-headers') {
    handling?.addDefaultHeaders(headersFrom(args[0]));
  } else if (handling) {
    const [folder, root, path, fallback, maxAge] = args as StaticNote;
    // Through the pipe, a duration comes as its nanoseconds.
    const maxAgeMs = typeof maxAge === 'bigint' ? Number(maxAge) / 1e6 : millisecondsOf(maxAge);
    const options = {
      root: resolveUserPath(folder, root),
      path,
      fallback: fallback ?? undefined,
      maxAgeMs,
      cache: host.fileCache,
    };
    handling.takeover = async (exchange, headers) =>
      (await staticFiles()).serveStatic(exchange, headers, options);
  }
}
