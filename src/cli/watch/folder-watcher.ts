import { once } from 'node:events';
import type { Stats } from 'node:fs';
import { watch, type FSWatcher } from 'chokidar';
import { settlesWithin } from '../../base/async.js';
import { statOf } from '../../base/paths.js';
import { realPathOf } from './paths.js';

/** A huge folder takes long to list, and the server needn't wait for all of it. */
const READY_PATIENCE_MS = 2000;

export interface FolderWatcherOptions {
  ignored: (path: string, stats?: Stats) => boolean;
  /** `isEntry` says that the file has come or gone, and not merely changed. */
  onChange: (path: string, isEntry: boolean) => void;
  onError: (error: unknown) => void;
}

/** Tells of changes under whichever folder a path leads to. */
export class FolderWatcher {
  #watcher: FSWatcher | undefined;
  #identity: string | undefined;

  constructor(
    private readonly path: string,
    private readonly options: FolderWatcherOptions,
  ) {}

  /** Starts watching, and starts again if the path now leads to another folder. */
  async attach(): Promise<void> {
    const { ignored, onChange, onError } = this.options;
    const stats = statOf(this.path);
    const identity = stats && [realPathOf(this.path), stats.ino, stats.birthtimeMs].join();
    if (identity === undefined || identity === this.#identity) return;
    this.#identity = identity;

    await this.#watcher?.close();
    this.#watcher = watch(this.path, { ignored, ignoreInitial: true, ignorePermissionErrors: true })
      .on('all', (event, path) => onChange(path, event !== 'change'))
      .on('error', onError);
    await settlesWithin(READY_PATIENCE_MS, once(this.#watcher, 'ready'));
  }
}
