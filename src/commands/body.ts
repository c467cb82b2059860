import { BODY_FORMATS, parseBody } from '../http/request/parsed-body.js';
import { abortable } from './abort.js';
import { handlingOf } from './caller.js';
import { defineCommand } from './define.js';

export const body = defineCommand({
  name: '.body',
  description: "Gives the request's body, parsed by its content type and charset.",
  details:
    'It works from any depth and any number of times, and ignores its input. A malformed body ends the request with 400. With no body and no content type, it gives null.',
  input: 'any',
  output: 'any',
  flags: {
    as: { type: 'string', help: 'Read it as json, form, text or binary, whatever its type.' },
    files: {
      type: 'string',
      help: "Stream a form's files into this folder, and give each as {filename, content_type, path, size}.",
    },
  },
  examples: [
    { description: 'Read JSON or a form', code: '{|req| {title: (.body).title} }' },
    { description: 'Take an upload', code: '{|req| .body --files uploads | get photo.size }' },
  ],
  waits: true,
  async run(call) {
    const { as, files } = call.flags;
    const format = BODY_FORMATS.find((known) => known === as);
    if (as !== format) throw new Error(`--as must be one of ${BODY_FORMATS.join(', ')}`);
    const exchange = (await handlingOf(call))?.exchange;
    if (!exchange) throw new Error('there is no request here, and so no body');
    const folder = files === undefined ? undefined : await call.resolvePath(files);
    return abortable(call, () =>
      parseBody(exchange.body, exchange.request.headers, { format, folder }),
    );
  },
});
