import { validateHeaderName, validateHeaderValue } from 'node:http';
import { toText } from '../../value/json.js';
import { isRecord, typeOf, type Value } from '../../value/value.js';
import { toWire } from '../request/request.js';

/** Names are in lower case, and each character of a value stands for one byte. */
export type Headers = Record<string, string | string[]>;

/** What a script has said of its response, apart from the body. */
export interface Head {
  status?: number | undefined;
  headers: Headers;
}

/** Reads and checks a `{status, headers}` record. */
export function headFrom(value: Value): Head {
  if (!isRecord(value)) throw new TypeError(`a response must be a record, not ${typeOf(value)}`);
  return { status: statusFrom(value.get('status')), headers: headersFrom(value.get('headers')) };
}

function statusFrom(value: Value = null): number | undefined {
  if (value === null) return undefined;
  if (typeof value === 'bigint' && value >= 200 && value <= 599) return Number(value);
  const found = typeof value === 'bigint' ? value : `a ${typeOf(value)}`;
  throw new RangeError(`the status must be an int from 200 to 599, not ${found}`);
}

/** Reads and checks a record of headers. A null leaves its header out. */
export function headersFrom(value: Value = null): Headers {
  if (value === null) return {};
  if (!isRecord(value)) throw new TypeError(`headers must be a record, not ${typeOf(value)}`);
  const headers: Headers = {};
  for (const [givenName, field] of value) {
    const name = givenName.toLowerCase();
    const values = (Array.isArray(field) ? field : [field])
      .filter((item) => item !== null)
      .map((item) => checkedValue(name, item));
    if (name === 'set-cookie' && name in headers) values.unshift(...listOf(headers[name]));
    if (values.length > 0) headers[name] = values.length === 1 ? values[0]! : values;
  }
  return headers;
}

function checkedValue(name: string, value: Value): string {
  if (Array.isArray(value) || isRecord(value) || value instanceof Uint8Array) {
    throw new TypeError(`the header ${JSON.stringify(name)} must be text, not ${typeOf(value)}`);
  }
  const text = toWire(toText(value));
  validateHeaderName(name);
  validateHeaderValue(name, text);
  return text;
}

export function listOf(value: string | string[] | undefined): string[] {
  return typeof value === 'string' ? [value] : (value ?? []);
}

/** A header that should have one value. */
export function single(value: string | string[] | undefined): string | undefined {
  return Array.isArray(value) ? value.at(-1) : value;
}

/** `later` wins where the two disagree. Cookies of different names don't. */
export function mergeHeaders(earlier: Headers, later: Headers): Headers {
  const merged = { ...earlier, ...later };
  if ('set-cookie' in earlier && 'set-cookie' in later) {
    const nameOf = (cookie: string) => cookie.split('=')[0];
    const winners = listOf(later['set-cookie']);
    const kept = listOf(earlier['set-cookie']).filter(
      (old) => !winners.map(nameOf).includes(nameOf(old)),
    );
    merged['set-cookie'] = [...kept, ...winners];
  }
  return merged;
}

export function mergeHeads(earlier: Head | undefined, later: Head): Head {
  if (!earlier) return later;
  const status = later.status ?? earlier.status;
  return { status, headers: mergeHeaders(earlier.headers, later.headers) };
}

const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
  'http2-settings',
];

/** Removes the headers that concern one connection alone. */
export function dropHopByHop(headers: Headers): Headers {
  for (const name of listOf(headers.connection).join().toLowerCase().split(',')) {
    delete headers[name.trim()];
  }
  for (const name of HOP_BY_HOP) if (name in headers) delete headers[name];
  return headers;
}

/** Each header as the lines that HTTP/1 has for it. */
export function headerLines(headers: Headers): string[] {
  return Object.entries(headers).flatMap(([name, value]) =>
    listOf(value).map((one) => `${name}: ${one}`),
  );
}

export function isEventStream(headers: Headers): boolean {
  return /^text\/event-stream\b/i.test(single(headers['content-type']) ?? '');
}
