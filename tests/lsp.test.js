// `http-nu lsp`, over the protocol that an editor speaks.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { enginesOf, isAlive, launch, ROOT, scratch, until, write } from './support/command.js';

async function startEditor(env) {
  const server = launch(['lsp'], { env });
  const received = [];
  let unread = Buffer.alloc(0);
  server.child.stdout.on('data', (text) => {
    unread = Buffer.concat([unread, Buffer.from(text)]);
    for (let head; (head = /^Content-Length: (\d+)\r\n\r\n/.exec(unread.toString()));) {
      const end = head[0].length + Number(head[1]);
      if (unread.length < end) break;
      received.push(JSON.parse(unread.subarray(head[0].length, end)));
      unread = unread.subarray(end);
    }
  });
  const notify = (method, params, id) => {
    const body = JSON.stringify({ jsonrpc: '2.0', id, method, params });
    server.child.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  };
  const next = (matches) =>
    until(() => {
      if (server.child.exitCode !== null) throw new Error(server.stderr);
      return received.find(matches);
    });
  let lastId = 0;
  const ask = async (method, params) => {
    const id = ++lastId;
    notify(method, params, id);
    return (await next((message) => message.id === id)).result;
  };
  await ask('initialize', { capabilities: {} });
  notify('initialized', {});

  async function open(path) {
    const [uri, text] = [pathToFileURL(path).href, readFileSync(path, 'utf8')];
    notify('textDocument/didOpen', { textDocument: { uri, languageId: 'nu', version: 1, text } });
    const { params } = await next((message) => message.params?.uri === uri);
    const lines = text.split('\n');
    const endLess = (back) => ({ line: lines.length - 1, character: lines.at(-1).length - back });
    return {
      faults: params.diagnostics.map(({ message }) => message),
      atEnd: (method, back = 0) =>
        ask(`textDocument/${method}`, { textDocument: { uri }, position: endLess(back) }),
    };
  }
  const type = (text) => {
    write(server.cwd, { [`${++lastId}.nu`]: text });
    return open(join(server.cwd, `${lastId}.nu`));
  };
  return { server, ask, notify, open, type };
}

test('no example has a diagnostic', async () => {
  const { open, server } = await startEditor();
  const folder = join(ROOT, 'examples');
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.nu'));
  expect(files.length).toBeGreaterThan(5);
  for (const file of files) expect((await open(join(folder, file))).faults, file).toEqual([]);
  expect(server.stderr).toBe('');
});

test('it knows our commands, constants and modules, and leaves nothing behind', async () => {
  const temporary = scratch();
  const { type, ask, notify, server } = await startEditor({ TMPDIR: temporary });
  const hover = async (text) => (await (await type(text)).atEnd('hover', 1)).contents.value;
  const labels = async (text) =>
    ((await (await type(text)).atEnd('completion')) ?? []).map(({ label }) => label);

  expect(await hover('.body')).toMatch(/request's body[^]*--files[^]*Take an upload/);
  expect(await hover('.static')).toContain('--fallback');
  expect(await hover('use http-nu/middleware *\ncors')).toContain('--origin');
  expect(await labels('.re')).toEqual(expect.arrayContaining(['.request', '.remove']));
  expect(await labels('.hmac --')).toContain('--verify');
  expect(await labels('$HTTP_NU.')).toContain('dev');
  expect(await labels('use http-nu/')).toContain('http-nu/router/');
  expect([...(await labels('__')), ...(await labels('use '))].join()).not.toMatch(
    /__http|engine|commands|stand-ins/,
  );
  expect((await type('.hmac key --verfy')).faults).toEqual([expect.stringContaining('verfy')]);

  await ask('shutdown');
  notify('exit');
  expect(await server.exited).toBe(0);
  expect(readdirSync(temporary)).toEqual([]);
});

test.each([
  ['its editor has gone', (child) => child.stdin.end()],
  ['it is killed', (child) => child.kill('SIGKILL')],
])('Nushell ends when %s', async (_, leave) => {
  const { server } = await startEditor();
  const [nu] = enginesOf(server);
  leave(server.child);
  await until(() => !isAlive(nu));
});
