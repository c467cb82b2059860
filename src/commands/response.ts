import { headFrom, mergeHeads } from '../http/head.js';
import { handlingOf } from './caller.js';
import { defineCommand } from './define.js';

export const response = defineCommand({
  name: '.response',
  description: "Sets the response's status and headers.",
  details:
    'A list sends a header once for each item. Where the output has `http.response` metadata too, that wins.',
  input: 'any',
  output: 'nothing',
  parameters: {
    head: { type: 'record', help: 'A record with `status`, `headers` or both.' },
  },
  examples: [
    {
      description: 'Answer with a status and two cookies',
      code: '.response {status: 201, headers: {set-cookie: ["a=1" "b=2"]}}; "Created"',
      result: 'Created',
    },
  ],
  async run(call) {
    const head = headFrom(call.args.head);
    const handling = await handlingOf(call);
    if (handling) handling.head = mergeHeads(handling.head, head);
  },
});
