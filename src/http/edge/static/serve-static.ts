import type { Stats } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../../base/errors.js';
import { segmentsOf, statOf, staysUnder } from '../../../base/paths.js';
import type { Exchange } from '../../exchange.js';
import type { Headers } from '../../response/head.js';
import { redirectToFolder } from '../folder-redirect.js';
import { sendFile, type FileOptions } from './send-file.js';

export interface StaticOptions extends FileOptions {
  /** An absolute path. */
  root: string;
  /** As in a URL. */
  path: string;
  fallback?: string | undefined;
}

interface Found {
  path: string;
  stats: Stats;
  isIndex: boolean;
}

export async function serveStatic(exchange: Exchange, headers: Headers, options: StaticOptions) {
  const { root, path, fallback } = options;
  const { request } = exchange;
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    return exchange.refuse(405, undefined, { ...headers, allow: 'GET, HEAD' });
  }

  const found = find(root, path);
  // The request's own path still has a mount's prefix.
  if (found?.isIndex && path && !request.path.endsWith('/') && request.path.endsWith(path)) {
    return redirectToFolder(exchange, 307, headers);
  }
  const file = found ?? (fallback === undefined ? undefined : find(root, encodeURI(fallback)));
  if (!file) return exchange.refuse(404, undefined, headers);

  try {
    await sendFile(exchange, headers, file, options);
  } catch (error) {
    const status = { ENOENT: 404, EACCES: 403 }[codeOf(error) ?? ''];
    if (!status) throw error;
    exchange.refuse(status, undefined, headers);
  }
}

function find(root: string, urlPath: string): Found | undefined {
  const segments = segmentsOf(urlPath);
  if (!segments) return undefined;
  let path = join(root, segments.join('/'));
  let stats = statOf(path);
  const isIndex = stats?.isDirectory() ?? false;
  if (isIndex) stats = statOf((path = join(path, 'index.html')));
  else if (urlPath.endsWith('/')) return undefined;
  return stats?.isFile() && staysUnder(root, path) ? { path, stats, isIndex } : undefined;
}
