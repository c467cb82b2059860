import { Abort } from '../http/abort.js';
import { parseHeader } from '../http/request/content.js';
import { MULTIPART, parseForm, URL_ENCODED } from '../http/request/forms/form.js';
import type { Caller } from '../runtime/plugin/command.js';
import { chunksOf, collectBytes } from '../value/pipeline.js';
import { record } from '../value/value.js';
import { abortable } from './abort.js';
import { handlingOf } from './caller.js';
import { defineCommand } from './define.js';

export const form = defineCommand({
  name: '.form',
  description:
    "Parses a form's body. `from form` in `http-nu/http` calls it with the request's type.",
  details: "With no input, it reads the request's body.",
  input: 'any',
  output: 'record',
  parameters: {
    type: { type: 'string', help: 'The content type, URL-encoded or multipart.' },
  },
  examples: [
    {
      description: 'A repeated name gives a list',
      code: '"tag=a&tag=b" | .form application/x-www-form-urlencoded',
      result: record({ tag: ['a', 'b'] }),
    },
  ],
  waits: true,
  run: (call) =>
    abortable(call, async () => {
      const [bytes, type] = [await bytesIn(call), parseHeader(call.args.type)];
      if (bytes.length > 0 && type.value !== URL_ENCODED && type.value !== MULTIPART) {
        throw new Abort(415, `A body of the type ${type.value} is no form`);
      }
      return parseForm(bytes, type);
    }),
});

async function bytesIn(call: Caller): Promise<Buffer> {
  const { input } = call;
  const meansBody = call.inputIsTasks || (input.kind === 'value' && input.value === null);
  const body = meansBody ? (await handlingOf(call))?.exchange.body : undefined;
  return body ? body.whole() : collectBytes(chunksOf(input));
}
