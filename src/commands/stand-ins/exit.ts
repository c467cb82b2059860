import { once } from 'node:events';
import { defineCommand } from '../define.js';

/** Nushell's own `exit` kills every job, which here means every other request. */
export const exit = defineCommand({
  name: 'exit',
  description: 'Ends this request with a 500, or ends `eval` with an exit code.',
  input: 'any',
  output: 'nothing',
  parameters: {
    code: { type: 'int', count: 'optional', help: 'The exit code.' },
  },
  examples: [{ description: 'Stop here', code: 'exit 0' }],
  waits: true,
  async run(call) {
    const task = await call.task();
    if (!task) throw new Error('the script called `exit`');
    task.exit(Number(call.args.code ?? 0));
    await once(call.signal, 'abort');
  },
});
