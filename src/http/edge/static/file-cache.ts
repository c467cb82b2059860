import { createHash, type Hash } from 'node:crypto';
import { createReadStream, type Stats } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { Lru } from '../../../base/lru.js';
import { compress, type Encoding } from '../../response/compression.js';

/** What a file holds. Its `tag` is the same for every copy, on whichever server. */
export interface Content {
  tag: string;
  size: number;
  /** Only small files are read whole. */
  bytes?: Buffer;
}

const MAX_CACHED_FILE_BYTES = 1024 * 1024;
/** To read a larger file for its tag would keep the first client waiting. */
const MAX_HASHED_FILE_BYTES = 32 * 1024 * 1024;
const MAX_LARGE_FILE_TAGS = 10_000;
/** A file's times are coarse, so one that has just changed could change again and not show it. */
const SETTLE_MS = 2000;
const ENTRY_OVERHEAD_BYTES = 512;
const BROTLI_QUALITY = 9;

/** Changes whenever the file does. Its owner can set back the `mtime`, but not the `ctime`. */
function versionOf({ ino, size, ctimeMs }: Stats): string {
  return `${ino}-${size}-${ctimeMs}`;
}

interface Entry {
  version: string;
  content: Content;
}

/** Small files and their compressed forms, and the tags of larger ones, in memory. */
export class FileCache {
  readonly #small: Lru<string, Entry>;
  readonly #large = new Lru<string, Entry>(MAX_LARGE_FILE_TAGS);

  constructor(capacityBytes: number) {
    this.#small = new Lru(capacityBytes);
  }

  async read(path: string, stats: Stats): Promise<Content> {
    const { size, mtimeMs, ctimeMs } = stats;
    if (size > MAX_HASHED_FILE_BYTES)
      return { tag: `${Math.floor(mtimeMs).toString(36)}-${size.toString(36)}`, size };
    const isSmall = size <= MAX_CACHED_FILE_BYTES;
    const entries = isSmall ? this.#small : this.#large;
    const [entry, version] = [entries.get(path), versionOf(stats)];
    if (entry?.version === version) return entry.content;

    const isSettled = Date.now() - ctimeMs > SETTLE_MS;
    const content = await (isSmall ? readWhole(path) : readTag(path, size));
    if (isSettled) entries.set(path, { version, content }, weightOf(content));
    return content;
  }

  /** The compressed form of the small file at `path`, which holds `bytes`. */
  async encode(path: string, tag: string, bytes: Buffer, encoding: Encoding): Promise<Buffer> {
    const key = `${encoding}:${path}`;
    const entry = this.#small.get(key);
    if (entry?.version === tag) return entry.content.bytes!;
    const encoded = await compress(bytes, encoding, BROTLI_QUALITY);
    const content = { tag, size: encoded.length, bytes: encoded };
    this.#small.set(key, { version: tag, content }, weightOf(content));
    return encoded;
  }
}

function weightOf({ bytes }: Content): number {
  // zlib's result can be a small window on a much larger buffer.
  return bytes ? bytes.buffer.byteLength + ENTRY_OVERHEAD_BYTES : 1;
}

const tagOf = (hash: Hash) => hash.digest('base64url').slice(0, 22);

async function readWhole(path: string): Promise<Content> {
  const bytes = await readFile(path);
  return { tag: tagOf(createHash('sha256').update(bytes)), size: bytes.length, bytes };
}

async function readTag(path: string, size: number): Promise<Content> {
  const hash = createHash('sha256');
  const chunks = createReadStream(path, { end: size - 1, highWaterMark: MAX_CACHED_FILE_BYTES });
  for await (const chunk of chunks) hash.update(chunk as Buffer);
  return { tag: tagOf(hash), size };
}
