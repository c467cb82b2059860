// The server's half of src/embedded/commands/to-sse.nu: streams, and events that are not plain.

import { mapAsync } from '../base/async.js';
import { encodeEvent } from '../http/response/sse.js';
import { itemsOf, whole } from '../value/pipeline.js';
import { defineInternal } from './define.js';

export const toSse = defineInternal<[]>({
  name: 'to-sse',
  run({ input }) {
    const events = itemsOf(input);
    const metadata = { custom: input.metadata?.custom };
    if (Array.isArray(events)) return whole(events.map(encodeEvent).join(''), metadata);
    return { kind: 'items', items: mapAsync(events, encodeEvent), metadata };
  },
});
