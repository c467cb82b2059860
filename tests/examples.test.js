import { createHmac } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, serve, until } from './support/command.js';
import { serveScript } from './support/examples.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

/** Follows a site's own links from its first page, and gives the paths that it reached. */
async function crawl(server) {
  const paths = new Set(['/']);
  for (const path of paths) {
    const { status, headers, text } = await server.get(path);
    expect(status, path).toBeLessThan(400);
    const links = headers.location
      ? [headers.location]
      : [...text.matchAll(/ (?:href|src)="([^"]+)"/g)].map(([, link]) => link);
    for (const url of links.map((link) => new URL(link, server.url + path)))
      if (url.origin === server.url) paths.add(url.pathname);
  }
  expect(server.logs('error').concat(server.logs('print'))).toEqual([]);
  return [...paths];
}

test('the index leads to every example', async () => {
  expect(await crawl(await serveScript('examples/serve.nu'))).toEqual(
    expect.arrayContaining([
      '/basic/users/7',
      '/todo/login',
      '/blog/hello',
      '/chat/client.js',
      '/gateway/style.css',
      '/webhook/',
    ]),
  );
});

test('the site has every page of the manual', async () => {
  const pages = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
  expect(await crawl(await serveScript('www/serve.nu'))).toEqual(
    expect.arrayContaining(pages.map((name) => `/docs/${name}`)),
  );
});

test('basic', async () => {
  const server = await serveScript('examples/basic.nu');
  expect(await server.text('/greet', { headers: FORM, body: 'name=%3CAda' })).toContain(
    '<h1>Hello, &lt;Ada!</h1>',
  );
  expect((await server.get('/nowhere')).status).toBe(404);
});

test('api', async () => {
  const server = await serveScript('examples/api/serve.nu', { env: { API_TOKEN: 't' } });
  const headers = { authorization: 'Bearer t', 'content-type': 'application/json' };
  const send = (method, path, book) =>
    server.get(path, { method, headers, body: JSON.stringify(book) });
  expect(await server.json('/books')).toEqual([]);
  expect((await server.get('/books', { body: '{}' })).status).toBe(401);
  expect((await send('POST', '/books', [])).status).toBe(422);
  const { location } = (await send('POST', '/books', { title: 'Dune' })).headers;
  await send('PUT', location, { title: 'Emma' });
  expect(await server.json('/books')).toEqual([{ title: 'Emma', id: location.split('/').pop() }]);
  expect((await send('DELETE', location)).status).toBe(204);
  for (const path of [location, '/books/*']) expect((await server.get(path)).status).toBe(404);
});

test('blog', async () => {
  const server = await serveScript('examples/blog/serve.nu');
  expect(await server.text('/streams')).toMatch(
    /<h1>Everything streams<\/h1>.*class="source nushell"/s,
  );
});

test('todo', async () => {
  const server = await serveScript('examples/todo/serve.nu');
  const signIn = (body) => server.get('/login', { headers: FORM, body });
  const headers = {
    cookie: (await signIn('name=ada&password=a')).headers['set-cookie'][0].split(';')[0],
  };
  expect((await signIn('name=ada&password=b')).status).toBe(401);
  const changes = await server.open('/changes', { headers });
  await server.get('/add', { headers, body: '{"text":"<milk>"}' });
  const [, toggle] = await until(() => /(toggle\/\w+).*&lt;milk&gt;/.exec(changes.text));
  await server.get(`/${toggle}`, { headers, body: '' });
  await until(() => changes.text.includes('<s>&lt;milk&gt;</s>'));
  await until(async () => (await signIn('name=ada&password=b')).status === 429);
});

test('gateway', async () => {
  const backends = await Promise.all(
    ['a', 'b'].map((name) => serve(`{|req| $"${name}($req.path)($in)"}`)),
  );
  const server = await serveScript('examples/gateway.nu', {
    env: { BACKENDS: backends.map(({ url }) => url).join(' ') },
  });
  expect([
    await server.text('/api/x', { body: '!' }),
    await server.text('/y', { headers: { host: 'api.site.test' } }),
  ]).toEqual(['a/x!', 'b/y']);
  expect(await server.get('/p?q', { headers: { host: 'www.site.test' } })).toMatchObject({
    status: 308,
    headers: { location: '//site.test/p?q' },
  });
  expect(await server.get()).toMatchObject({
    text: expect.stringContaining('A gateway'),
    headers: { 'x-frame-options': 'DENY' },
  });
});

test.each(['short', 'long'.repeat(20)])('webhook, with the secret %s', async (secret) => {
  const server = await serveScript('examples/webhook.nu', { env: { WEBHOOK_SECRET: secret } });
  const signature = `sha256=${createHmac('sha256', secret).update('{"é":1}').digest('hex')}`;
  const deliver = async (body) =>
    (
      await server.get('/', {
        body,
        headers: { 'x-hub-signature-256': signature, 'x-github-event': 'push' },
      })
    ).status;
  expect([await deliver('{"é":1}'), await deliver('{"é":2}')]).toEqual([202, 401]);
  expect((await server.text()).match(/<b>push<\/b>/g)).toHaveLength(1);
});
