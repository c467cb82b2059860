// Each fast path gives what the exact one does.

import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseTarget } from '../dist/http/edge/proxy/target.js';
import { inspect } from '../dist/runtime/lanes/shortcuts.js';
import { evaluate, ROOT, serve } from './support/command.js';
import { listening } from './support/peers.js';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

describe('a short body', () => {
  const WHOLE = [
    '$in | describe',
    'let body = $in; [($body | describe) ($body | into binary | length)]',
    'from json | to nuon',
    'if $req.path == /a { from json } else { "none" }',
    'match $req.method { GET => "get", _ => { $in } }',
  ];
  const STREAMED = ['describe', 'lines | length', 'try { from json } catch { "bad" }', '^cat', ''];

  test('is a value only for closures that cannot tell', async () => {
    const closures = [...WHOLE, ...STREAMED].map((code) => `{|req| ${code} }`);
    const facts = await evaluate(`[${closures.join(' ')}] | each { shortcuts $in }`, {
      prelude: `use ${ROOT}/src/embedded/engine/shortcuts.nu`,
    });
    expect(facts.map((one) => inspect(one).takesInputWhole)).toEqual([
      ...WHOLE.map(() => true),
      ...STREAMED.map(() => false),
    ]);
  });

  test.each(WHOLE)('gives the same to `%s` as a value, a file and a stream', async (code) => {
    const [direct, wrapped] = await Promise.all([
      serve(`{|req| ${code} }`),
      serve(`let handler = {|req| ${code} }; {|req| do $handler $req }`),
    ]);
    const outcome = ({ status, text }) => (status === 200 ? text : status);
    for (const body of ['', '{"a": "é"}\n', '\ufeff1', Buffer.of(0xff, 0)]) {
      // With `expect`, the handler starts before the body is sent.
      const late = {
        headers: { expect: '100-continue' },
        write: (request) => request.on('continue', () => request.end(body)).flushHeaders(),
      };
      const exact = outcome(await wrapped.get('/a', late));
      expect(outcome(await wrapped.get('/a', { body }))).toBe(exact);
      expect(outcome(await direct.get('/a', { body }))).toBe(exact);
    }
  });
});

test.each([
  ['past Nushell', ''],
  ['through Nushell', '# tee'],
])('a large body goes whole %s', async (_, comment) => {
  const target = await listening(
    createServer(async (request, response) => response.end(sha256(await buffer(request)))),
  );
  const server = await serve(`${comment}\n{|req| match $req.path {
    "/hash" => { hash sha256 }
    "/skip" => { skip 1 | .reverse-proxy ${target} }
    _ => { .reverse-proxy ${target} }
  } }`);
  const body = Buffer.alloc(1_000_000, 'abc');
  const answers = ['/hash', '/proxy', '/skip'].map((path) => server.text(path, { body }));
  expect(await Promise.all(answers)).toEqual([body, body, body.subarray(1)].map(sha256));
});

test('`to sse` writes a whole value as it writes a stream', async () => {
  const text = fc.string({ unit: fc.constantFrom('a', ' ', '\n', '\r', ':', 'é'), maxLength: 4 });
  const field = fc.oneof(
    { weight: 6, arbitrary: text },
    fc.constant(null),
    fc.nat(),
    fc.array(text),
  );
  const keys = { event: field, id: field, retry: field, data: field, comment: field };
  const event = fc.record(keys, { requiredKeys: [] });
  const input = fc.sample(fc.array(event, { maxLength: 2 }), { seed: 1, numRuns: 300 });
  const both = await evaluate(
    '$input | each {|events| [($events | to sse) ($events | each { $in } | to sse | str join)] }',
    { input },
  );
  expect(both.map(([whole]) => whole)).toEqual(both.map(([, streamed]) => streamed));
});

test('a proxy target that is sent with no round trip is one that the server accepts', async () => {
  const piece = fc.constantFrom(...'a 0x 0 09 1 255 256 xn-- - . . . : :80 :65536 / %'.split(' '));
  const hosts = fc.sample(fc.array(piece, { maxLength: 7 }), { seed: 1, numRuns: 1500 });
  const input = ['127.0.0.1:80', ...hosts.map((pieces) => pieces.join(''))].map(
    (host) => `http://${host}`,
  );
  const plain = await evaluate(
    '$input | where {|url| is-plain {targets: $url, config: {}} $PLAIN_PROXY }',
    {
      input,
      prelude: `use http-nu-engine is-plain; use ${ROOT}/src/embedded/commands/forward.nu PLAIN_PROXY`,
    },
  );
  expect(plain.length).toBeGreaterThan(20);
  for (const url of plain) expect(() => parseTarget(url, '/'), url).not.toThrow();
});

test('a mistake that a response survives is warned of once for each place', async () => {
  const script =
    '{|req|\n.response {statsu: 404}\n.static nowhere $req.path\n.response {header: {}} }';
  const server = await serve(null, { args: ['s.nu'], files: { 's.nu': script } });
  for (const path of ['/a', '/b']) expect((await server.get(path)).status).toBe(404);
  await server.logged('complete', 2);
  expect(server.logs('warning').map(({ warning }) => warning)).toEqual([
    expect.stringMatching(/s\.nu:2: .*"statsu"/),
    expect.stringMatching(/s\.nu:3: .*nowhere/),
    expect.stringMatching(/s\.nu:4: .*"header"/),
  ]);
});
