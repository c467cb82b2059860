import type { Stats } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { Lru } from '../../../base/lru.js';
import { compress, type Encoding } from '../../response/compression.js';

export const MAX_CACHED_FILE_BYTES = 1024 * 1024;
/** A file's times are coarse, so one that has just changed could change again and not show it. */
const SETTLE_MS = 2000;
const ENTRY_OVERHEAD_BYTES = 512;
const BROTLI_QUALITY = 9;

/** Changes whenever the file does. Its owner can set back the `mtime`, but not the `ctime`. */
export function versionOf({ ino, size, ctimeMs }: Stats): string {
  return `${ino.toString(36)}-${size.toString(36)}-${Math.round(ctimeMs * 1000).toString(36)}`;
}

/** Small files and their compressed forms, in memory. */
export class FileCache {
  readonly #entries: Lru<string, { version: string; bytes: Buffer }>;

  constructor(capacityBytes: number) {
    this.#entries = new Lru(capacityBytes);
  }

  async read(path: string, stats: Stats, encoding?: Encoding): Promise<Buffer> {
    const [key, version] = [`${encoding}:${path}`, versionOf(stats)];
    const entry = this.#entries.get(key);
    if (entry?.version === version) return entry.bytes;

    const isSettled = Date.now() - stats.ctimeMs > SETTLE_MS;
    const quality = isSettled ? BROTLI_QUALITY : undefined;
    const bytes = await (encoding
      ? compress(await this.read(path, stats), encoding, quality)
      : readFile(path));
    // zlib's result can be a small window on a much larger buffer.
    const weight = bytes.buffer.byteLength + ENTRY_OVERHEAD_BYTES;
    if (isSettled) this.#entries.set(key, { version, bytes }, weight);
    return bytes;
  }
}
