// The server's half of src/embedded/large-bodies.nu.

import { createHash } from 'node:crypto';
import type { Caller } from '../../runtime/plugin/command.js';
import { chunksOf } from '../../value/pipeline.js';
import { clientUpload, handlingOf } from '../caller.js';
import { defineCommand } from '../define.js';

async function chunksIn(call: Caller): Promise<AsyncIterable<Uint8Array> | Uint8Array[]> {
  const handling = call.inputIsTasks ? await handlingOf(call) : undefined;
  const chunks = (handling && clientUpload(handling))?.chunks ?? chunksOf(call.input);
  return chunks instanceof Uint8Array ? [chunks] : chunks;
}

export const hashBody = defineCommand({
  name: '__http-nu-hash',
  description: 'What `hash sha256` does for a large body.',
  input: 'any',
  output: 'any',
  flags: { binary: { help: 'Give bytes, not hexadecimal.' } },
  examples: [],
  waits: true,
  async run(call) {
    const hash = createHash('sha256');
    for await (const chunk of await chunksIn(call)) hash.update(chunk);
    return call.flags.binary ? hash.digest() : hash.digest('hex');
  },
});

export const decodeBody = defineCommand({
  name: '__http-nu-decode',
  description: 'What `decode` does for a large body.',
  input: 'any',
  output: 'string',
  parameters: { encoding: { type: 'string', help: 'The text encoding.' } },
  examples: [],
  waits: true,
  async run(call) {
    const decoder = new TextDecoder(call.args.encoding);
    const chunks = await chunksIn(call);
    async function* decoded() {
      for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true });
      yield decoder.decode();
    }
    async function* asUtf8() {
      // To Nushell, an empty chunk is the end.
      for await (const text of decoded()) if (text) yield Buffer.from(text);
    }
    return { kind: 'bytes', chunks: asUtf8(), type: 'String' };
  },
});
