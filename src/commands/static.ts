import { lazy } from '../base/async.js';
import { millisecondsOf } from '../value/value.js';
import { handlingOf } from './caller.js';
import { defineCommand } from './define.js';

const implementation = lazy(() => import('../http/static/serve-static.js'));

export const staticFiles = defineCommand({
  name: '.static',
  description: 'Answers with a file from a folder.',
  details:
    "It takes over the response, and the closure's output is ignored. Nothing outside the folder is served, and no dotfile but those under `.well-known`.",
  input: 'any',
  output: 'nothing',
  parameters: {
    root: { type: 'string', help: 'The folder to serve.' },
    path: { type: 'string', help: 'The path under it, as in a URL.' },
  },
  flags: {
    fallback: { type: 'string', help: 'A file under the root to serve in place of a 404.' },
    'max-age': { type: 'duration', help: 'How long clients may keep a file without asking again.' },
  },
  examples: [
    { description: 'Serve a folder', code: '{|req| .static public $req.path --max-age 1hr }' },
    {
      description: 'Serve a single-page app',
      code: '{|req| .static dist $req.path --fallback index.html }',
    },
  ],
  async run(call, { fileCache: cache }) {
    const { path } = call.args;
    const { fallback, 'max-age': maxAge } = call.flags;
    const maxAgeSeconds = maxAge && Math.max(0, Math.floor(millisecondsOf(maxAge)! / 1000));
    const [handling, root] = await Promise.all([
      handlingOf(call),
      call.resolvePath(call.args.root),
    ]);
    if (!handling) return;
    const { serveStatic } = await implementation();
    handling.takeover = (exchange, headers) =>
      serveStatic(exchange, headers, { root, path, fallback, maxAgeSeconds, cache });
  },
});
