// Runs one piece of Nushell in plain `nu`, and in each place where http-nu runs code.

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { locateNushell } from '../../dist/runtime/engine/locate.js';
import { run, scratch, serve } from './command.js';
import { serveStore } from './store.js';

export const NU = locateNushell().path;

export async function plainNu(code, files = {}) {
  const cwd = scratch({ ...files, 'plain.nu': code });
  const options = { cwd, maxBuffer: Infinity };
  const running = promisify(execFile)(NU, ['--no-config-file', 'plain.nu'], options);
  running.child.stdin.end();
  return (await running).stdout.trimEnd();
}

async function served(script, files) {
  const server = await serve(null, { args: ['serve.nu'], files: { ...files, 'serve.nu': script } });
  return server.text();
}

/** Each takes exported definitions and an expression that gives a string, and gives that string. */
export const PLACES = Object.entries({
  'the top level': (definitions, code) =>
    served(`${definitions}\nlet result = ${code}\n{|req| $result }`),
  'a handler': (definitions, code) => served(`${definitions}\n{|req| ignore; ${code} }`),
  'a module': (definitions, code) =>
    served('use probes.nu *\n{|req| probe }', {
      'probes.nu': `${definitions}\nexport def probe [] { ignore; ${code} }`,
    }),
  '.run': (definitions, code) =>
    served('{|req| ignore; .run (open --raw code.nu) }', { 'code.nu': `${definitions}\n${code}` }),
  async eval(definitions, code) {
    const files = { 'main.nu': `${definitions}\n${code}` };
    const { stdout, stderr } = await run(['eval', 'main.nu'], { files });
    return stdout.trimEnd() || stderr;
  },
  async 'a processor'(definitions, code) {
    const server = await serveStore('store', { args: ['--services'] });
    await server.append(
      'xs.action.a.create',
      `${definitions}\n{run: {|frame| {text: (${code})} }}`,
    );
    await server.frame('xs.action.a.active');
    await server.append('a.call');
    return (await server.frame('a.response')).meta.text;
  },
});

/** An expression that runs each probe, and gives JSON of their values or errors by their code. */
export function probing(probes) {
  const attempts = probes.map(
    (probe, index) =>
      `"${index}": (try { do {\n${probe}\n} | to nuon --serialize | $"($in)" } catch {|e| $"error: ($e.msg)" })`,
  );
  return {
    code: `({\n${attempts.join('\n')}\n} | values | to json --raw)`,
    read: (json) => Object.fromEntries(JSON.parse(json).map((value, at) => [probes[at], value])),
  };
}
