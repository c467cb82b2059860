// Runs every case on this program and on the Rust http-nu, and reports where they differ in a way
// that docs/migrating.md doesn't list: `npm run compare -- --peer PATH [--only AREA] [--all]`.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { CLI } from '../bench/servers.js';
import { GROUPS } from './cases/index.js';
import { observe } from './observe.js';

const { values: options } = parseArgs({
  options: { peer: { type: 'string' }, only: { type: 'string' }, all: { type: 'boolean' } },
});
const groups = GROUPS.filter(({ area }) => area.includes(options.only ?? ''));
if (!options.peer || groups.length === 0) {
  console.error('usage: npm run compare -- --peer PATH [--only AREA] [--all]');
  console.error(`areas: ${[...new Set(GROUPS.map(({ area }) => area))].join(', ')}`);
  process.exit(2);
}

/** What `.reverse-proxy` forwards to. It tells what it got. */
const upstream = createServer(async (request, response) => {
  const { method, url, headers } = request;
  const told = url.startsWith('/forwarded') ? ['x-forwarded-for'] : ['host', 'x-test'];
  response.writeHead(url === '/moved' ? 302 : 200, {
    location: '/there',
    'set-cookie': ['a=1', 'b=2'],
  });
  response.end(
    JSON.stringify([method, url, ...told.map((name) => headers[name]), await text(request)]),
  );
});
await once(upstream.listen(0, '127.0.0.1').unref(), 'listening');
process.env.UPSTREAM = `http://127.0.0.1:${upstream.address().port}`;

const counts = { same: 0, known: 0, unlisted: 0, 'no longer different': 0 };
for (const group of groups) {
  const [ours, theirs] = await Promise.all([
    observe([process.execPath, CLI], group),
    observe([resolve(options.peer)], group),
  ]);
  for (const [at, each] of group.cases.entries()) {
    const verdict = verdictOn(each, group, ours[at], theirs[at]);
    counts[verdict]++;
    if (!options.all && (verdict === 'same' || verdict === 'known')) continue;
    console.log(`${verdict} (${group.area}): ${nameOf(each)}`);
    console.log(`  here:  ${shown(ours[at])}\n  there: ${shown(theirs[at])}`);
  }
}
console.log(
  Object.entries(counts)
    .map(([verdict, count]) => `${count} ${verdict}`)
    .join(', '),
);
process.exit(counts.unlisted + counts['no longer different'] > 0 ? 1 : 0);

function verdictOn({ phrase }, { ignoring = '' }, here, there) {
  if (phrase) return here === there ? 'no longer different' : 'known';
  return here.replaceAll(ignoring, '') === there.replaceAll(ignoring, '') ? 'same' : 'unlisted';
}

function nameOf({ code, request, args }) {
  return args?.join(' ') ?? (request ? `${code} with ${JSON.stringify(request)}` : code);
}

function shown(outcome) {
  return outcome
    .replaceAll('\n', '⏎')
    .replace(/[^ -~\u00a0-\uffff]/g, '·')
    .slice(0, 600);
}
