// An editor's half of the language server protocol.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CLI, launch, until, write } from './command.js';

export async function startEditor({ command = [process.execPath, CLI, 'lsp'], env } = {}) {
  const server = launch([], { command, env });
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
