import { createHash, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { launch, scratch, serve, until } from './support/command.js';
import { findProgram, listening } from './support/peers.js';

const PHP_FPM = findProgram(
  ['php-fpm', ...['8.5', '8.4', '8.3', '8.2', '8.1'].map((version) => `php-fpm${version}`)],
  ['/usr/sbin'],
);

const SITE = {
  'www/index.php': `<?php echo json_encode(['server' => $_SERVER, 'post' => $_POST, 'cookies' => $_COOKIE]);`,
  'www/upload.php': `<?php echo hash_file('sha256', $_FILES['f']['tmp_name']);`,
  'www/go.php': `<?php setcookie('a', '1'); setcookie('b', '2'); error_log('a note'); header('Location: /there');`,
  'www/gone.php': `<?php http_response_code(404); echo str_repeat('x', 200000);`,
  'www/picture.jpg': '<?php echo "run";',
  'outside.php': '<?php echo "run";',
};

async function servePhp(config = '') {
  const cwd = scratch(SITE);
  const pool = `[global]\nerror_log = /dev/null\n[www]\nlisten = ${cwd}/php.sock\npm = static\npm.max_children = 1\n`;
  const php = launch(['-n', '-F', '-R', '-y', 'fpm.conf', '-p', '.'], {
    command: [PHP_FPM],
    files: { 'fpm.conf': pool },
  });
  // Only a gentle signal makes it end its children.
  onTestFinished(() => (php.child.kill(), php.exited));
  await until(() => existsSync(join(cwd, 'php.sock')));
  return serve(`{|req| .fastcgi php.sock {root: www, ${config}}}`, { cwd });
}

describe.skipIf(!PHP_FPM)('with PHP-FPM', () => {
  test('a form post, with or without a length', async () => {
    const server = await servePhp('params: {APP: test}');
    const headers = {
      'content-type': 'application/x-www-form-urlencoded',
      cookie: 'c=1',
      proxy: 'x',
      x_a: 'x',
    };
    for (const sending of [
      { body: 'a=%C3%A9' },
      { write: (request) => (request.write('a=%C3'), request.end('%A9')) },
    ]) {
      const seen = await server.json('/index.php/a%20b?q=1', { headers, ...sending });
      expect(seen).toMatchObject({ post: { a: 'é' }, cookies: { c: '1' } });
      expect(seen.server).toMatchObject({
        SCRIPT_NAME: '/index.php',
        PATH_INFO: '/a b',
        QUERY_STRING: 'q=1',
        REMOTE_ADDR: '127.0.0.1',
        APP: 'test',
      });
      expect(Object.keys(seen.server).filter((name) => /PROXY|X_A/.test(name))).toEqual([]);
    }
  });

  test('an upload', async () => {
    const server = await servePhp();
    const [file, body] = [randomBytes(1e6), new FormData()];
    body.set('f', new Blob([file]), 'f.bin');
    const response = await fetch(`${server.url}/upload.php`, { method: 'POST', body });
    expect(await response.text()).toBe(createHash('sha256').update(file).digest('hex'));
  });

  test('a redirect with cookies, a status, and its error log', async () => {
    const server = await servePhp();
    expect(await server.get('/go.php', { http2: true })).toMatchObject({
      status: 302,
      headers: { location: '/there', 'set-cookie': ['a=1', 'b=2'] },
    });
    expect((await server.logged('error')).error).toContain('a note');
    expect(await server.get('/gone.php')).toMatchObject({ status: 404, text: 'x'.repeat(200_000) });
  });

  test('only a .php file under the root runs', async () => {
    const server = await servePhp();
    expect((await server.json('/')).server.SCRIPT_NAME).toBe('/index.php');
    for (const path of [
      '/missing.php',
      '/picture.jpg',
      '/picture.jpg/x.php',
      '/../outside.php',
      '/%2e%2e/outside.php',
    ]) {
      expect((await server.get(path)).status, path).toBe(404);
    }
  });

  test('a front controller gets everything', async () => {
    const server = await servePhp('script: index.php');
    expect((await server.json('/any/go.php?x')).server).toMatchObject({
      SCRIPT_NAME: '/index.php',
      REQUEST_URI: '/any/go.php?x',
    });
  });
});

test.each(['', 'HTTP/1.1 200 OK\r\n\r\n'])('a server that answers %j is a 502', async (answer) => {
  const { host } = new URL(await listening(createServer((socket) => socket.end(answer))));
  const server = await serve(`{|req| .fastcgi "${host}" {root: www}}`, { files: SITE });
  expect((await server.get()).status).toBe(502);
});
