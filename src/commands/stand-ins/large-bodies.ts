// The server's half of src/embedded/stand-ins/large-bodies.nu.

import { createHash } from 'node:crypto';
import { Handling } from '../../http/handling.js';
import type { InternalCall } from '../../runtime/plugin/internal-command.js';
import { chunksOf } from '../../value/pipeline.js';
import { clientUpload } from '../caller.js';
import { defineInternal } from '../define.js';

function chunksIn(call: InternalCall): AsyncIterable<Uint8Array> | Uint8Array[] {
  const handling = call.inputIsTasks ? Handling.of(call.task) : undefined;
  const chunks = (handling && clientUpload(handling))?.chunks ?? chunksOf(call.input);
  return chunks instanceof Uint8Array ? [chunks] : chunks;
}

export const hashBody = defineInternal<[binary: boolean]>({
  name: 'hash-body',
  waits: true,
  async run(call, [binary]) {
    const hash = createHash('sha256');
    for await (const chunk of chunksIn(call)) hash.update(chunk);
    return binary ? hash.digest() : hash.digest('hex');
  },
});

export const decodeBody = defineInternal<[encoding: string]>({
  name: 'decode-body',
  waits: true,
  run(call, [encoding]) {
    const decoder = new TextDecoder(encoding);
    const chunks = chunksIn(call);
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
