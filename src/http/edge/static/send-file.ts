import type { Stats } from 'node:fs';
import { open } from 'node:fs/promises';
import { extname } from 'node:path';
import fresh from 'fresh';
import { contentType } from 'mime-types';
import parseRange from 'range-parser';
import { MIN_COMPRESSED_BYTES } from '../../response/compression.js';
import type { Exchange } from '../../exchange.js';
import type { Headers } from '../../response/head.js';
import { encodingFor, sendEncoded } from '../../response/send.js';
import { MAX_CACHED_FILE_BYTES, versionOf, type FileCache } from './file-cache.js';

const READ_BYTES = 256 * 1024;

/** Sends a file, a range of it, or word that the client's copy is still good. */
export async function sendFile(
  exchange: Exchange,
  given: Headers,
  { path, stats }: { path: string; stats: Stats },
  cache: FileCache,
): Promise<void> {
  const asked = exchange.request.headers;
  const validators = { etag: `"${versionOf(stats)}"`, 'last-modified': stats.mtime.toUTCString() };
  const headers: Headers = {
    'content-type': contentType(extname(path)) || 'application/octet-stream',
    'accept-ranges': 'bytes',
    ...validators,
    ...given,
  };
  const range = rangeOf(asked, stats.size, Object.values(validators));
  const encoding =
    !range && stats.size >= MIN_COMPRESSED_BYTES ? encodingFor(exchange, 200, headers) : undefined;
  if (encoding && !given.etag) headers.etag = `W/${validators.etag}`;

  const conditions = {
    'if-none-match': asked.get('if-none-match'),
    'if-modified-since': asked.get('if-modified-since'),
  };
  if (fresh(conditions, headers)) {
    if (encoding) delete headers['content-encoding'];
    return exchange.send(304, headers);
  }
  if (range === 'unsatisfiable') {
    return exchange.refuse(416, undefined, { 'content-range': `bytes */${stats.size}` });
  }

  const status = range ? 206 : 200;
  const { start, end } = range ?? { start: 0, end: stats.size - 1 };
  if (range) headers['content-range'] = `bytes ${start}-${end}/${stats.size}`;
  if (stats.size <= MAX_CACHED_FILE_BYTES) {
    const bytes = await cache.read(path, stats, encoding);
    return exchange.send(status, headers, range ? bytes.subarray(start, end + 1) : bytes);
  }

  if (!encoding) headers['content-length'] = String(end - start + 1);
  const file = await open(path);
  try {
    const chunks = file.createReadStream({
      start,
      end,
      highWaterMark: READ_BYTES,
      autoClose: false,
    });
    await sendEncoded(exchange, status, headers, chunks, encoding);
  } finally {
    await file.close();
  }
}

/** The one range to send. A request for several, or for those of another version, gets it all. */
function rangeOf(asked: Map<string, string>, size: number, validators: string[]) {
  const [header, condition] = [asked.get('range'), asked.get('if-range')];
  if (!header?.startsWith('bytes=') || (condition && !validators.includes(condition)))
    return undefined;
  // The parser refuses a suffix that is longer than the file, which means the whole of it.
  const clamped = header.replace(/(?<==-)\d+$/, (length) => String(Math.min(size, Number(length))));
  const ranges = parseRange(size, clamped, { combine: true });
  if (ranges === -1) return 'unsatisfiable';
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
}
