import { randomUUID } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { addressToText, type Address } from '../../../base/address.js';
import { drained } from '../../../base/async.js';
import { asError, ignore, messageOf } from '../../../base/errors.js';
import type { Exchange } from '../../exchange.js';
import { dropHopByHop, listOf, mergeHeaders, single, type Headers } from '../../response/head.js';
import { MAX_HEADER_BYTES } from '../../listener.js';
import { sendStream } from '../../response/send.js';
import { UPSTREAM_TIMEOUT_MS, type Upload } from '../upload.js';
import * as records from './records.js';
import { cgiVariables, findScript, type Site } from './variables.js';

export interface FastCgiOptions extends Site {
  address: Address;
  params: Record<string, string>;
  upload: Upload;
}

const TIMED_OUT = new Error(`no answer in ${UPSTREAM_TIMEOUT_MS} ms`);

/** Runs the request on a FastCGI server, over a connection of its own. */
export async function fastCgi(exchange: Exchange, headers: Headers, options: FastCgiOptions) {
  const script = findScript(options, exchange.request.path);
  if (!script) return exchange.refuse(404, undefined, headers);
  const { chunks, length } = await measured(options.upload, exchange);
  const variables = { ...cgiVariables(exchange, options.root, script, length), ...options.params };

  const socket = connect(options.address).on('error', ignore);
  exchange.onClose(() => socket.destroy());
  socket.setTimeout(UPSTREAM_TIMEOUT_MS, () => socket.destroy(TIMED_OUT));
  ask(socket, variables, chunks).catch((error) => socket.destroy(asError(error)));
  try {
    const output = outputOf(socket, exchange);
    const head = await readHead(output);
    socket.setTimeout(0);
    const body = (async function* () {
      yield head.rest;
      yield* output;
    })();
    await sendStream(exchange, head.status, mergeHeaders(head.headers, headers), body);
  } catch (error) {
    if (exchange.closed) return;
    exchange.logError(`.fastcgi: ${addressToText(options.address)}: ${messageOf(error)}`);
    exchange.refuse(error === TIMED_OUT ? 504 : 502, undefined, headers);
  }
}

/** CGI must know a body's length ahead, so one that came without it waits in a nameless file. */
async function measured({ chunks, length }: Upload, exchange: Exchange) {
  if (chunks instanceof Uint8Array) return { chunks: [chunks], length: chunks.length };
  if (length !== undefined) return { chunks, length };
  const path = join(tmpdir(), `http-nu-upload-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  exchange.onClose(() => void file.close().catch(ignore));
  await rm(path);
  for await (const chunk of chunks) await file.appendFile(chunk);
  const spooled: AsyncIterable<Uint8Array> = file.createReadStream({ start: 0 });
  return { chunks: spooled, length: (await file.stat()).size };
}

async function ask(
  socket: Socket,
  variables: Record<string, string>,
  body: AsyncIterable<Uint8Array> | Uint8Array[],
) {
  socket.write(records.encodeRecords(records.BEGIN_REQUEST, records.AS_RESPONDER));
  socket.write(records.encodeParams(variables));
  for await (const chunk of body) {
    if (!socket.writable) return;
    if (chunk.length > 0 && !socket.write(records.encodeRecords(records.STDIN, chunk)))
      await drained(socket);
  }
  socket.write(records.encodeRecords(records.STDIN));
}

async function* outputOf(socket: Socket, exchange: Exchange): AsyncGenerator<Buffer, void> {
  for await (const { type, content } of records.decodeRecords(socket)) {
    if (type === records.END_REQUEST) return;
    if (type === records.STDOUT) yield content;
    else if (type === records.STDERR && content.length > 0)
      exchange.logError(String(content).trim());
  }
  throw new Error('it closed the connection before the end of its answer');
}

async function readHead(output: AsyncGenerator<Buffer, void>) {
  let text = '';
  let blank: RegExpExecArray | null;
  while (!(blank = /(?:^|\r?\n)\r?\n/.exec(text))) {
    const { value } = await output.next();
    if (!value || text.length > MAX_HEADER_BYTES)
      throw new Error('its answer has no valid headers');
    text += value.toString('latin1');
  }

  const headers: Headers = {};
  for (const line of text.slice(0, blank.index).split(/\r?\n/).filter(Boolean)) {
    const [, name, value] = /^([\w-]+):\s*(.*)$/.exec(line) ?? [];
    if (name === undefined) throw new Error('its answer has a line that is no header');
    const key = name.toLowerCase();
    headers[key] = Object.hasOwn(headers, key) ? [...listOf(headers[key]), value!] : value!;
  }
  const { status: statusLine, ...fields } = headers;
  const status = parseInt(single(statusLine) ?? (fields.location ? '302' : '200'));
  if (!(status >= 200 && status <= 599)) throw new Error('its answer has no valid status');
  const rest = Buffer.from(text.slice(blank.index + blank[0].length), 'latin1');
  return { status, headers: dropHopByHop(fields), rest };
}
