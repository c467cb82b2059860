import { join } from 'node:path';
import { expect, test } from 'vitest';
import { enginesOf, scratch, until } from './support/command.js';
import { serveStore } from './support/store.js';

const start = (location = join(scratch(), 'store')) =>
  serveStore(location, { args: ['--services'] });

test('an actor folds frames, never its own, and ends without `next`', async () => {
  const server = await start();
  const script =
    '{run: {|frame, n = 10| .append seen --meta {topic: $frame.topic}; if $frame.topic == stop { {out: {n: $n}} } else { {next: ($n + 1)} } }}';
  const { id } = await server.append('xs.actor.a.create', script);
  for (const topic of ['x', 'y']) await server.append(topic);
  const stop = await server.append('stop');
  await server.frame('xs.actor.a.fin.ok');
  expect((await server.frame('a.out')).meta).toEqual({ n: 12, actor_id: id, frame_id: stop.id });
  expect((await server.frames('topic=seen')).map(({ meta }) => meta.topic)).toEqual([
    'x',
    'y',
    'stop',
  ]);
});

test("an actor's start, topics, pulse and return options", async () => {
  const server = await start();
  await server.append('ping');
  await server.append('other');
  await server.append(
    'xs.actor.a.create',
    '{start: first, topics: [ping], pulse: 20, initial: [], return_options: {suffix: ".log", ttl: "last:1", target: cas}, run: {|f seen| if $f.topic == xs.pulse { {out: $seen} } else { {next: ($seen | append $f.topic)} } }}',
  );
  const frame = await server.frame('a.log');
  expect([frame.ttl, await server.payload(frame)]).toEqual(['last:1', '["ping","xs.threshold"]']);
});

test('a step that fails ends the actor, and appends nothing', async () => {
  const server = await start();
  await server.append('xs.actor.a.create', '{run: {|frame state| .append half; 1 / 0 }}');
  await server.append('x');
  expect((await server.frame('xs.actor.a.fin.error')).meta.error).toContain('1 / 0');
  expect(await server.frames('topic=half')).toEqual([]);
});

test('a service is restarted when it ends, and stopped by `term`', async () => {
  const server = await start();
  const { id } = await server.append('xs.service.s.create', '{run: {|| [{n: 1} text] }}');
  expect((await server.frame('s.recv', 3)).meta).toMatchObject({ n: 1, service_id: id });
  expect(await server.payload(await server.frame('s.recv', 2))).toBe('text');
  await server.append('xs.service.s.term');
  await server.frame('xs.service.s.fin.term');
  await until(() => enginesOf(server).length === 1);
});

test('a duplex service reads what is sent to it', async () => {
  const server = await start();
  await server.append(
    'xs.service.s.create',
    '{duplex: true, run: {|| ^cat | lines | each {|line| {line: $line} } }}',
  );
  await server.append('s.send', 'a\nb\n');
  expect((await server.frame('s.recv', 2)).meta.line).toBe('b');
});

test('an action answers calls in parallel, and outlives their errors', async () => {
  const server = await start();
  await server.append('xs.module.m', 'export def tenth [n] { 10 / $n }');
  await server.append(
    'xs.action.a.create',
    '{run: {|frame| use m; if $frame.meta.n == 5 { .cat -f -T go | first 2 | collect }; {tenth: (m tenth $frame.meta.n)} }}',
  );
  const calls = [];
  for (const n of [5, 0, 10]) calls.push(await server.append('a.call', '', { n }));
  expect((await server.frame('a.error')).meta).toMatchObject({
    frame_id: calls[1].id,
    error: expect.stringContaining('zero'),
  });
  expect((await server.frame('a.response')).meta).toMatchObject({
    tenth: 1,
    frame_id: calls[2].id,
  });
  await server.append('go');
  expect((await server.frame('a.response', 2)).meta.tenth).toBe(2);
});

test('the last good version keeps running, and what was active resumes', async () => {
  const location = join(scratch(), 'store');
  const first = await start(location);
  const version = (n) => `{topics: ping, run: {|frame state| {out: {version: ${n}}, next: 0} }}`;
  await first.append('xs.actor.a.create', version(1));
  await first.append('xs.actor.a.create', version(2));
  await first.append('xs.actor.a.create', '{run: ');
  await first.append('xs.actor.ended.create', version(3));
  await first.append('xs.actor.ended.term');
  await first.append('xs.service.s.create', '{run: {|| sleep 1hr }}');
  await Promise.all(
    [
      'xs.actor.a.replaced',
      'xs.actor.a.invalid',
      'xs.actor.ended.fin.term',
      'xs.service.s.active',
    ].map((topic) => first.frame(topic)),
  );
  await first.append('ping');
  await first.frame('a.out');
  first.child.kill();
  await first.exited;

  const second = await start(location);
  await second.append('ping');
  await Promise.all([
    second.frame('a.out', 2),
    second.frame('xs.service.s.stopped'),
    second.frame('xs.service.s.active', 2),
  ]);
  expect((await second.frames('topic=a.out,ended.out')).map(({ meta }) => meta.version)).toEqual([
    2, 2,
  ]);
});
