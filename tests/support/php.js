import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { launch, until } from './command.js';
import { findProgram } from './peers.js';

export const PHP_FPM = findProgram(
  ['php-fpm', ...['8.5', '8.4', '8.3', '8.2', '8.1'].map((version) => `php-fpm${version}`)],
  ['/usr/sbin'],
);

/** Runs PHP-FPM on `php.sock` in `folder`. With one worker, requests run in the order they came. */
export async function startPhp(folder) {
  const pool = `[global]\nerror_log = /dev/null\n[www]\nlisten = ${folder}/php.sock\npm = static\npm.max_children = 1\n`;
  const php = launch(['-n', '-F', '-R', '-y', 'fpm.conf', '-p', '.'], {
    command: [PHP_FPM],
    files: { 'fpm.conf': pool },
  });
  // Only a gentle signal makes it end its children.
  onTestFinished(() => (php.child.kill(), php.exited));
  await until(() => existsSync(join(folder, 'php.sock')));
}
