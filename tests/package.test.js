// The package works once installed, away from this checkout.

import { execFile } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT, scratch, serve } from './support/command.js';
import { findProgram } from './support/peers.js';

const APP = {
  'package.json': '{}',
  'page.html': '{{ body }}{{ frame }}',
  'serve.nu':
    'use http-nu/html *; {|req| {body: (B hi), frame: (.append a).topic} | .mj page.html }',
};
const TIME_LIMIT_MS = 240_000;

// A compiler that always fails shows that none is needed.
const env = { ...process.env, CC: 'false', CXX: 'false' };
const call = (cwd, program, ...args) => promisify(execFile)(program, args, { cwd, env });

function copyOfProject() {
  const folder = scratch();
  for (const name of [
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    'bundle.js',
    '.gitignore',
    'src',
  ]) {
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  }
  return folder;
}

async function expectToServe(spec) {
  const cwd = scratch(APP);
  await call(cwd, 'npm', 'install', '--prefer-offline', '--no-audit', spec);
  const server = await serve(null, {
    cwd,
    command: [join(cwd, 'node_modules/.bin/http-nu')],
    args: ['serve.nu', '--store', 'store'],
  });
  expect(await server.text()).toBe('<b>hi</b>a');
}

test('from a tarball', { timeout: TIME_LIMIT_MS }, async () => {
  // Packing builds, which must not rewrite the files that other tests are running.
  const folder = copyOfProject();
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const { stdout } = await call(folder, 'npm', 'pack', '--silent');
  await expectToServe(join(folder, stdout.trim().split('\n').at(-1)));
});

test.skipIf(!findProgram(['git']))('from a git URL', { timeout: TIME_LIMIT_MS }, async () => {
  const folder = copyOfProject();
  await call(folder, 'git', 'init');
  await call(folder, 'git', 'add', '.');
  await call(
    folder,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '-m',
    'Test',
  );
  await expectToServe(`git+file://${folder}`);
});
