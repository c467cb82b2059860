import { Abort } from '../http/abort.js';
import { checkSchema, type Fault } from '../http/request/schema.js';
import { collect } from '../value/pipeline.js';
import { record } from '../value/value.js';
import { abortable } from './abort.js';
import { defineCommand } from './define.js';

export const validate = defineCommand({
  name: '.validate',
  description: 'Passes its input on if it fits a JSON Schema, or else ends the request with 422.',
  details:
    'The answer is a JSON list of `{path, message}`, one for each fault. The schema is of draft 2020-12, unless its `$schema` names draft 7 or 2019-09.',
  input: 'any',
  output: 'any',
  parameters: { schema: { type: 'record', help: 'The JSON Schema.' } },
  flags: {
    coerce: { help: "Convert a query's or a form's text to the types that the schema asks for." },
  },
  examples: [
    {
      description: 'Check a body',
      code: '{|req| .body | .validate {type: object, required: [title]} }',
    },
    {
      description: 'Read a number from a query',
      code: '{page: "2"} | .validate --coerce {properties: {page: {type: integer, minimum: 1}}}',
      result: record({ page: 2n }),
    },
  ],
  waits: true,
  run: (call, { log }) =>
    abortable(call, async () => {
      const result = await checkSchema(await collect(call.input), call.args.schema, {
        coerce: call.flags.coerce,
        onWarning: (warning) => log.emit({ message: 'warning', warning: `.validate: ${warning}` }),
      });
      if ('faults' in result) throw rejection(result.faults);
      return result.value;
    }),
});

function rejection(faults: Fault[]): Abort {
  const abort = new Abort(
    422,
    faults.map((fault) => record({ ...fault })),
  );
  abort.message = faults
    .map(({ path, message }) => `${path || 'the value'}: ${message}`)
    .join('; ');
  return abort;
}
