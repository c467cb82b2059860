// Runs cases on one program, and gives a text for what each did.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { start } from '../bench/servers.js';

const PATIENCE_MS = 60_000;
const WITHOUT_STDERR = ['sh', '-c', 'exec "$@" 2>/dev/null', 'sh'];
/** Headers of the connection, and those that follow a clock. */
const IGNORED_HEADERS =
  /^(connection|content-length|date|etag|keep-alive|last-modified|transfer-encoding)$/;

/** Cases share a process, for speed. If it fails, they are halved until the one at fault is alone. */
export async function observe(program, { kind, setup, cases }) {
  const outcomes = await inFolder(setup.files, (folder) =>
    KINDS[kind](program, setup, cases, folder),
  );
  if (outcomes) return outcomes;
  if (cases.length === 1) return ['error'];
  const half = cases.length >> 1;
  return [
    ...(await observe(program, { kind, setup, cases: cases.slice(0, half) })),
    ...(await observe(program, { kind, setup, cases: cases.slice(half) })),
  ];
}

const KINDS = {
  async values(program, { args, prelude }, cases, folder) {
    const each = cases.map(({ code }) => `(try { do { ${code} } | to nuon } catch { "error" })`);
    write(folder, 'cases.nu', `${prelude}\n[${each.join('\n')}] | to json --raw`);
    const { ok, stdout } = await run([...program, 'eval', ...args, 'cases.nu'], folder);
    return ok ? JSON.parse(stdout.trim().split('\n').at(-1)) : undefined;
  },

  async responses(program, { args, prelude }, cases, folder) {
    const handlers = cases.map(({ code }) => `{|req| ${code} }`).join('\n');
    const choose = 'do ($handlers | get ($req.headers.case? | default 0 | into int)) $req';
    // In a folder of its own, so that --watch doesn't see the log.
    write(folder, 'app/cases.nu', `${prelude}\nlet handlers = [${handlers}]\n{|req| ${choose} }`);
    const command = (port) => [
      ...WITHOUT_STDERR,
      ...program,
      '--log-format',
      'jsonl',
      ...args,
      `127.0.0.1:${port}`,
      ...(args.includes('--topic') ? [] : ['app/cases.nu']),
    ];
    const server = await start(command, undefined, folder).catch(() => undefined);
    if (!server) return undefined;
    const outcomes = [];
    for (const [at, { request }] of cases.entries())
      outcomes.push(await send(server.url, at, request));
    await server.stop();
    return outcomes;
  },

  async runs(program, _, cases, folder) {
    const outcomes = [];
    for (const { args, stdin } of cases) {
      const { ok, stdout } = await run([...program, ...args], folder, stdin);
      outcomes.push(ok ? stdout : 'error');
    }
    return outcomes;
  },
};

async function inFolder(files, work) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'http-nu-compare-')));
  try {
    for (const [name, content] of Object.entries(files)) write(folder, name, content);
    return (await work(folder))?.map((outcome) => withoutChance(outcome, folder));
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function write(folder, name, content) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content);
}

function withoutChance(outcome, folder) {
  return outcome
    .replaceAll(folder, '<folder>')
    .replace(/\b0[\da-z]{24}\b/g, '<id>')
    .replace(/(?<=127\.0\.0\.1:)\d+/g, '<port>');
}

async function run([command, ...args], cwd, stdin = '') {
  const options = {
    cwd,
    stdio: ['pipe', 'pipe', 'ignore'],
    timeout: PATIENCE_MS,
    killSignal: 'SIGKILL',
  };
  const child = spawn(command, args, options);
  child.stdin.on('error', () => {}).end(stdin);
  const [stdout, [code]] = await Promise.all([text(child.stdout), once(child, 'exit')]);
  return { ok: code === 0, stdout };
}

async function send(
  url,
  at,
  { path = '/', body, method = body === undefined ? 'GET' : 'POST', headers } = {},
) {
  const signal = AbortSignal.timeout(PATIENCE_MS / 4);
  const request = httpRequest(url, {
    path,
    method,
    headers: { case: at, ...headers },
    agent: false,
    signal,
  });
  try {
    const [response] = await once(request.on('error', () => {}).end(body), 'response');
    const content = Buffer.concat(await response.toArray()).toString('latin1');
    // What an error page says is each program's own affair.
    if (response.statusCode === 500) return 'error';
    const head = Object.entries(response.headers)
      .filter(([name]) => !IGNORED_HEADERS.test(name))
      .map(([name, value]) => `${name}: ${[value].flat().join(' | ')}`);
    return [response.statusCode, ...head.sort(), '', content].join('\n');
  } catch {
    return 'broken off';
  }
}
