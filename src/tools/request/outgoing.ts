// What `.request` sends.

import { METHODS } from 'node:http';
import { parseHeader } from '../../http/request/content.js';
import { URL_ENCODED } from '../../http/request/forms/form.js';
import { headersFrom, single, type Headers } from '../../http/response/head.js';
import { toJson, toText } from '../../value/json.js';
import { collect, type Pipeline } from '../../value/pipeline.js';
import { isRecord, type NuRecord, type Value } from '../../value/value.js';

/** A request as the script has put it. */
export interface Asked {
  method: string;
  url: string;
  headers: NuRecord | null;
  input: Pipeline;
  /** What the input's metadata says, as after `to json`. */
  contentType: string | null;
}

export interface Outgoing {
  method: string;
  path: string;
  isSecure: boolean;
  headers: Headers;
  body: Uint8Array | undefined;
}

export async function outgoingOf(asked: Asked): Promise<Outgoing> {
  const method = asked.method.toUpperCase();
  if (!METHODS.includes(method)) {
    throw new Error(`${JSON.stringify(asked.method)} is no HTTP method; write one such as GET`);
  }
  const { host, path, isSecure } = splitUrl(asked.url);
  const headers: Headers = { host, ...headersFrom(asked.headers) };
  // In `each`, or first in a test, a call gets input that was never meant as a body.
  const value = method === 'GET' || method === 'HEAD' ? null : await collect(asked.input);
  if (value === null) return { method, path, isSecure, headers, body: undefined };

  const type = (headers['content-type'] ??= typeFor(value, asked.contentType));
  const body = encode(value, parseHeader(single(type)).value);
  if (!headers['transfer-encoding']) headers['content-length'] = String(body.length);
  return { method, path, isSecure, headers, body };
}

/** `URL` would resolve `..`, which a test of a hostile path must be able to send. */
function splitUrl(url: string): { host: string; path: string; isSecure: boolean } {
  const [, origin = '', rest = ''] = /^(https?:\/\/[^/?#]+)?([^#]*)/is.exec(url)!;
  if (origin ? !URL.canParse(origin) : !rest.startsWith('/') && rest !== '*') {
    throw new Error(`${JSON.stringify(url)} is neither a path that starts with / nor a whole URL`);
  }
  const { host, protocol } = new URL(origin || 'http://localhost');
  const path = origin && !rest.startsWith('/') ? `/${rest}` : rest;
  return {
    host,
    path: path.replace(/[^!-~]+/g, encodeURIComponent),
    isSecure: protocol === 'https:',
  };
}

function typeFor(value: Value, known: string | null): string {
  if (typeof value === 'string') return known ?? 'text/plain; charset=utf-8';
  return value instanceof Uint8Array ? (known ?? 'application/octet-stream') : 'application/json';
}

function encode(value: Value, type: string): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (typeof value === 'string') return Buffer.from(value);
  if (type !== URL_ENCODED || !isRecord(value)) return Buffer.from(toJson(value));

  const form = new URLSearchParams();
  for (const [name, field] of value) {
    for (const item of Array.isArray(field) ? field : [field]) form.append(name, toText(item));
  }
  return Buffer.from(form.toString());
}
