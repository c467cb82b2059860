import { realpathSync, statSync } from 'node:fs';

/**
 * Notices changes to a few files by looking at them. Unlike the system's notifications, this sees
 * a link being switched anywhere on a file's path, and a file that comes back with its folder.
 */
export class FilePoller {
  #versions = new Map<string, string | undefined>();

  constructor(
    intervalMs: number,
    private readonly onChange: (path: string) => void,
  ) {
    setInterval(() => this.check(), intervalMs).unref();
  }

  follows(path: string): boolean {
    return this.#versions.has(path);
  }

  /** Follows these files from now on, and no others. */
  follow(paths: string[]): void {
    const versionSeen = (path: string) =>
      this.follows(path) ? this.#versions.get(path) : versionOf(path);
    this.#versions = new Map(paths.map((path) => [path, versionSeen(path)]));
  }

  check(): void {
    for (const [path, seen] of this.#versions) {
      const version = versionOf(path);
      if (version === seen) continue;
      this.#versions.set(path, version);
      this.onChange(path);
    }
  }
}

function versionOf(path: string): string | undefined {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return [realpathSync.native(path), ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return undefined; // Whoever reads it next says why.
  }
}
