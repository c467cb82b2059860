import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT, serve } from './command.js';

/** Serves one of the project's scripts, with what the examples need. */
export function serveScript(path, { args = [], ...options } = {}) {
  return serve(null, {
    args: [join(ROOT, path), '--dev', '--datastar', '--store', 'store', ...args],
    ...options,
  });
}

/** Follows a site's own links, which must all work, and gives the text at each path it reached. */
export async function crawl(server) {
  const pages = new Map([['/', undefined]]);
  const anchors = [];
  for (const path of pages.keys()) {
    const { status, headers, text } = await server.get(path);
    expect(status, path).toBeLessThan(400);
    pages.set(path, text);
    const links = headers.location
      ? [headers.location]
      : [...text.matchAll(/ (?:href|src)="([^"]+)"/g)].map(([, link]) => link);
    for (const url of links.map((link) => new URL(link, server.url + path))) {
      if (url.origin !== server.url) continue;
      if (!pages.has(url.pathname)) pages.set(url.pathname, undefined);
      if (url.hash) anchors.push({ from: path, to: url.pathname, id: url.hash.slice(1) });
    }
  }
  expect(anchors.filter(({ to, id }) => !pages.get(to).includes(` id="${id}"`))).toEqual([]);
  expect(server.logs('error').concat(server.logs('print'))).toEqual([]);
  return pages;
}
