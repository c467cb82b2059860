// What `.request` makes of a response.

import type { IncomingMessage } from 'node:http';
import { textOrBytes } from '../../base/text.js';
import { parseHeader } from '../../http/request/content.js';
import { fromWire } from '../../http/request/request.js';
import { hopByHop } from '../../http/response/head.js';
import { fromJson } from '../../value/json.js';
import type { NuRecord, Value } from '../../value/value.js';

/** Cookies are always a list, since they cannot be joined as other repeats are. */
export function headersOf(response: IncomingMessage): NuRecord {
  const isHopByHop = hopByHop(undefined);
  const headers: NuRecord = new Map();
  for (const [name, given] of Object.entries(response.headersDistinct)) {
    const values = given!.map(fromWire);
    if (!isHopByHop(name)) headers.set(name, name === 'set-cookie' ? values : values.join(', '));
  }
  return headers;
}

export function bodyOf(bytes: Buffer, { headers }: IncomingMessage): Value {
  const type = parseHeader(headers['content-type']).value;
  if (bytes.length === 0) return '';
  if (type === 'application/octet-stream') return bytes;
  const content = textOrBytes(bytes);
  if (typeof content !== 'string' || !/[/+]json$/.test(type)) return content;
  try {
    return fromJson(content);
  } catch {
    return content; // A test wants to see what came in its place.
  }
}

/** Passes an event stream on up to the end of its `count`th event. A comment is no event. */
export async function* firstEvents(
  chunks: AsyncIterable<Buffer>,
  count: number,
): AsyncGenerator<Buffer> {
  let partial = '';
  let hasField = false;
  for await (const chunk of chunks) {
    let at = 0;
    for (let end; (end = chunk.indexOf('\n', at)) >= 0; at = end + 1) {
      const line = partial + chunk.toString('latin1', at, end);
      partial = '';
      if (line !== '' && line !== '\r') hasField ||= !line.startsWith(':');
      else if (hasField) {
        hasField = false;
        if (--count > 0) continue;
        yield chunk.subarray(0, end + 1);
        return;
      }
    }
    // Two characters tell a blank line from a comment and a field.
    partial = (partial + chunk.toString('latin1', at)).slice(0, 2);
    yield chunk;
  }
}
