import { asBuffer } from '../../base/text.js';
import { toText } from '../../value/json.js';
import { collect } from '../../value/pipeline.js';
import type { Value } from '../../value/value.js';
import { defineCommand } from '../define.js';

export const print = defineCommand({
  name: 'print',
  description: 'Writes a `print` event to the log, or in `eval` to standard output.',
  details: 'Records and lists are written as JSON.',
  input: 'any',
  output: 'nothing',
  parameters: {
    values: { type: 'any', count: 'rest', help: 'What to print, in place of the input.' },
  },
  flags: {
    'no-newline': { short: 'n', help: 'In `eval`, leave out the line end.' },
    stderr: { short: 'e', help: 'In `eval`, write to standard error.' },
    raw: { short: 'r', help: 'Print binary as text.' },
  },
  examples: [{ description: 'Leave a note in the log', code: 'print "cache is warm"' }],
  waits: true,
  async run(call) {
    const { args, flags, input } = call;
    const options = { stderr: flags.stderr, newline: !flags['no-newline'] };
    const textOf = (value: Value) =>
      flags.raw && value instanceof Uint8Array ? asBuffer(value).toString() : toText(value);

    if (args.values.length > 0) {
      await call.print(args.values.map(textOf).join(options.newline ? '\n' : ''), options);
    } else if (input.kind === 'items') {
      for await (const item of input.items) await call.print(textOf(item), options);
    } else {
      const value = await collect(input);
      if (value !== null) await call.print(textOf(value), options);
    }
  },
});
