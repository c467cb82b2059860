// Reads what a script prints as a CGI response (RFC 3875, section 6).

import { validateHeaderName, validateHeaderValue } from 'node:http';
import { MAX_HEADER_BYTES } from '../../listener.js';
import {
  appendHeader,
  declaredLength,
  dropHopByHop,
  listOf,
  type Headers,
} from '../../response/head.js';

type Output = AsyncIterator<Buffer, void>;

export interface CgiResponse {
  status: number;
  headers: Headers;
  body: AsyncIterable<Buffer>;
}

/** `warn` learns of output beyond the declared length, which is dropped. */
export async function readResponse(
  output: Output,
  warn: (message: string) => void,
): Promise<CgiResponse> {
  let text = '';
  let blank: RegExpExecArray | null;
  while (!(blank = /(?:^|\r?\n)\r?\n/.exec(text))) {
    const { value } = await output.next();
    if (!value || text.length > MAX_HEADER_BYTES)
      throw new Error('its answer has no valid headers');
    text += value.toString('latin1');
  }

  const { status: statusLines, ...headers } = parseHeaders(text.slice(0, blank.index));
  const statusLine = listOf(statusLines)[0] ?? (headers.location ? '302' : '200');
  if (!/^[2-9]\d\d(?!\d)/.test(statusLine)) throw new Error('its answer has no valid status');
  const first = Buffer.from(text.slice(blank.index + blank[0].length), 'latin1');
  const body = bodyOf(first, output, declaredLength(headers) ?? Infinity, warn);
  return { status: parseInt(statusLine), headers: dropHopByHop(headers), body };
}

function parseHeaders(text: string): Headers {
  const headers: Headers = {};
  for (const line of text.split(/\r?\n/).filter(Boolean)) {
    const colon = line.indexOf(':');
    if (colon < 0) throw new Error('its answer has a line that is no header');
    const [name, value] = [line.slice(0, colon), line.slice(colon + 1)];
    validateHeaderName(name);
    validateHeaderValue(name, value);
    appendHeader(headers, name.toLowerCase(), value);
  }
  return headers;
}

/** Ends at the declared length, since a script may answer in full and then go on working. */
async function* bodyOf(
  first: Buffer,
  output: Output,
  length: number,
  warn: (message: string) => void,
): AsyncGenerator<Buffer> {
  let left = length;
  for (let chunk: Buffer | void = first; chunk; chunk = (await output.next()).value) {
    if (chunk.length > left) warn(`its answer is longer than its Content-Length of ${length}`);
    yield chunk.length > left ? chunk.subarray(0, left) : chunk;
    if ((left -= chunk.length) <= 0) return;
  }
}
