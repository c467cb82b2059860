// The server's half of src/embedded/commands/to-sse.nu: streams, and events that are not plain.

import { mapAsync } from '../base/async.js';
import { encodeEvent } from '../http/response/sse.js';
import { itemsOf, itemStream } from '../value/pipeline.js';
import { defineInternal } from './define.js';

export const toSse = defineInternal<[]>({
  name: 'to-sse',
  run({ input }) {
    const events = itemsOf(input);
    if (Array.isArray(events)) return events.map(encodeEvent).join('');
    return itemStream(mapAsync(events, encodeEvent));
  },
});
