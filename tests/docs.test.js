// The manual and the help say only what is so.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { evaluate, ROOT, run } from './support/command.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const BLOCKS = PAGES.filter((page) => page !== 'docs/commands.md').flatMap((page) =>
  [...read(page).matchAll(/^```nu\n(.*?)^```/gms)].map(([, code], at) => [page, at + 1, code]),
);

test.each(BLOCKS)('%s: example %i', async (_, __, code) => {
  const shown = [...code.matchAll(/^# => ?(.*)$/gm)].map(([, line]) => line).join('\n');
  const result = await run([
    'eval',
    '--store',
    'store',
    '--services',
    '-c',
    shown ? code : `${code}\nnull`,
  ]);
  expect({ ...result, stdout: result.stdout.trimEnd() }).toEqual({
    code: 0,
    stdout: shown,
    stderr: '',
  });
});

test.each([
  ['commands', '', 'category == http-nu and name !~ "^__" and name not-in [exit print]'],
  ...['router', 'middleware', 'html', 'datastar', 'http', 'auth'].map((module) => [
    `http-nu/${module}`,
    `use http-nu/${module} *`,
    `name in (scope modules | where name == ${module} | get commands | flatten | get name)`,
  ]),
])('the examples in the help of %s give their results', async (_, prelude, condition) => {
  const code = `scope commands | where ${condition} | get examples | flatten | each {|e|
    let actual = .run $"do {\\n($e.example)\\n} | to nuon --serialize"
    {example: $e.example, actual: $actual, expected: (if $e.result? == null { $actual } else { $e.result | to nuon })}
  }`;
  const results = await evaluate(code, { prelude, args: ['--store', 'store'] });
  expect(results.length).toBeGreaterThan(2);
  for (const { example, actual, expected } of results) expect(actual, example).toBe(expected);
});

test('the command reference is current (`npm run docs`)', async () => {
  expect((await run(['eval', join(ROOT, 'docs/commands.nu')])).stdout).toBe(
    read('docs/commands.md'),
  );
});

test('every option is in the manual', async () => {
  const options = (await run(['--help'])).stdout.match(/--[a-z-]+/g);
  expect(
    options.filter((option) => option !== '--help' && !read('docs/cli.md').includes(option)),
  ).toEqual([]);
});

test.each(PAGES)('the links in %s lead somewhere', (page) => {
  const broken = [...read(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)].filter(
    ([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return (
        !existsSync(join(ROOT, target)) ||
        (anchor && !new RegExp(`^#+ ${anchor.replaceAll('-', '.')}$`, 'im').test(read(target)))
      );
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
