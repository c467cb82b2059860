import { once } from 'node:events';
import { fstatSync, type Stats } from 'node:fs';
import { relative, resolve } from 'node:path';
import { watch } from 'chokidar';
import { settlesWithin } from '../base/async.js';
import { Channel } from '../base/channel.js';
import { messageOf } from '../base/errors.js';
import type { Logger } from '../log/logger.js';

const DEBOUNCE_MS = 100;
/** A huge folder takes long to list, and the server needn't wait for all of it. */
const READY_PATIENCE_MS = 2000;

/** Tells of changes under a folder, once each burst of them is over. */
export async function watchFolder(
  folder: string,
  ownFiles: string[],
  log: Logger,
): Promise<Channel<void>> {
  const own = new Set(ownFiles.map((path) => resolve(path)));
  // A log that the shell has redirected here would otherwise reload the script with each line.
  const outputs = [1, 2].map((fd) => fstatSync(fd));
  const ignored = (path: string, stats?: Stats) =>
    own.has(path) ||
    /(^|\/)(\.git|node_modules)(\/|$)/.test(relative(folder, path)) ||
    (stats !== undefined &&
      (stats.isSocket() ||
        stats.isFIFO() ||
        outputs.some(({ dev, ino }) => dev === stats.dev && ino === stats.ino)));

  const changes = new Channel<void>();
  let timer: NodeJS.Timeout | undefined;
  const watcher = watch(folder, { ignored, ignoreInitial: true, ignorePermissionErrors: true });
  watcher.on('error', (error) => log.error(`cannot watch all of ${folder}: ${messageOf(error)}`));
  watcher.on('all', (_, path) => {
    log.emit({ message: 'changed', path });
    clearTimeout(timer);
    timer = setTimeout(() => changes.size === 0 && changes.push(), DEBOUNCE_MS);
  });
  await settlesWithin(READY_PATIENCE_MS, once(watcher, 'ready'));
  return changes;
}
