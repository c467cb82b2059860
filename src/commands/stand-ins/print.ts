import { asBuffer } from '../../base/text.js';
import { toText } from '../../value/json.js';
import { collect } from '../../value/pipeline.js';
import type { Value } from '../../value/value.js';
import { defineInternal } from '../define.js';

/** Writes a `print` event to the log, or in `eval` to standard output. Structures become JSON. */
export const print = defineInternal<
  [values: Value[], noNewline: boolean, stderr: boolean, raw: boolean]
>({
  name: 'print',
  waits: true,
  async run(call, [values, noNewline, stderr, raw]) {
    const { input } = call;
    const options = { stderr, newline: !noNewline };
    const textOf = (value: Value) =>
      raw && value instanceof Uint8Array ? asBuffer(value).toString() : toText(value);

    if (values.length > 0) {
      call.print(values.map(textOf).join(noNewline ? '' : '\n'), options);
    } else if (input.kind === 'items') {
      for await (const item of input.items) call.print(textOf(item), options);
    } else {
      const value = await collect(input);
      if (value !== null) call.print(textOf(value), options);
    }
  },
});
