// Sends bodies, compressed where the client and the content allow.

import { drained } from '../../base/async.js';
import { ignore } from '../../base/errors.js';
import {
  compress,
  createEncoder,
  MIN_COMPRESSED_BYTES,
  negotiate,
  type Encoding,
} from './compression.js';
import type { Exchange } from '../exchange.js';
import type { Headers } from './head.js';

type Chunks = AsyncIterable<Uint8Array>;

export function encodingFor(
  exchange: Exchange,
  status: number,
  headers: Headers,
): Encoding | undefined {
  if (status === 204 || status === 206 || status === 304) return undefined;
  return negotiate(headers, exchange.request.headers.get('accept-encoding'));
}

export function sendWhole(
  exchange: Exchange,
  status: number,
  headers: Headers,
  body: string | Uint8Array,
): void | Promise<void> {
  const encoding = body.length >= MIN_COMPRESSED_BYTES && encodingFor(exchange, status, headers);
  if (!encoding) return exchange.send(status, headers, body);
  const compressed = compress(typeof body === 'string' ? Buffer.from(body) : body, encoding);
  if (Buffer.isBuffer(compressed)) return exchange.send(status, headers, compressed);
  return compressed.then((bytes) => exchange.send(status, headers, bytes));
}

/** Sends each chunk as it comes. If `chunks` throws, the response is left open for the caller. */
export function sendStream(exchange: Exchange, status: number, headers: Headers, chunks: Chunks) {
  return sendEncoded(exchange, status, headers, chunks, encodingFor(exchange, status, headers));
}

/** As `sendStream`, for a caller that has chosen the encoding. */
export async function sendEncoded(
  exchange: Exchange,
  status: number,
  headers: Headers,
  chunks: Chunks,
  encoding: Encoding | undefined,
): Promise<void> {
  exchange.begin(status, headers);
  if (!exchange.writable) return;
  await (encoding ? pourEncoded(exchange, chunks, encoding) : pour(exchange, chunks));
  exchange.end();
}

/** Writes no faster than the client reads. */
async function pour(exchange: Exchange, chunks: Chunks): Promise<void> {
  for await (const chunk of chunks) {
    if (!exchange.write(chunk)) await exchange.drained();
    if (!exchange.writable) return;
  }
}

async function pourEncoded(exchange: Exchange, chunks: Chunks, encoding: Encoding): Promise<void> {
  const encoder = createEncoder(encoding).on('error', ignore);
  exchange.onClose(() => encoder.destroy());
  const poured = pour(exchange, encoder).catch(ignore);

  // Each write is flushed, so chunks that come in one turn of the event loop go in as one.
  let gathered: Uint8Array[] = [];
  let size = 0;
  const flush = () => {
    if (gathered.length > 0 && encoder.writable) encoder.write(Buffer.concat(gathered));
    [gathered, size] = [[], 0];
  };
  for await (const chunk of chunks) {
    if (gathered.push(chunk) === 1) setImmediate(flush);
    if ((size += chunk.length) >= encoder.writableHighWaterMark) flush();
    if (encoder.writableNeedDrain) await drained(encoder);
    if (!exchange.writable) return;
  }
  flush();
  encoder.end();
  await poured;
}
