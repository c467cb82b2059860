// Read options as the API's query spells them.

import { checkedId, InvalidInput } from '../frame.js';
import { patternsFrom } from '../patterns.js';
import type { ReadOptions } from '../store.js';

export function isSet(query: URLSearchParams, name: string): boolean {
  return query.has(name) && !/^(false|no|0)$/.test(query.get(name)!);
}

export function readOptionsFrom(query: URLSearchParams): ReadOptions {
  const id = (name: string) => (query.has(name) ? checkedId(query.get(name)!) : undefined);
  const count = (name: string) => {
    const text = query.get(name);
    if (text === null) return undefined;
    if (/^\d{1,9}$/.test(text)) return Number(text);
    throw new InvalidInput(`${name} must be a whole number`);
  };
  return {
    patterns: patternsFrom(query.getAll('topic')),
    follow: isSet(query, 'follow'),
    pulseMs: /^[1-9]/.test(query.get('follow') ?? '') ? count('follow') : undefined,
    onlyNew: isSet(query, 'new') || isSet(query, 'tail'),
    after: id('after'),
    from: id('from'),
    limit: count('limit'),
    last: count('last'),
  };
}

export function queryOf({
  patterns,
  follow,
  pulseMs,
  onlyNew,
  after,
  from,
  limit,
  last,
}: ReadOptions): string {
  const fields = {
    topic: patterns?.join() || undefined,
    follow: pulseMs ?? follow,
    new: onlyNew,
    after,
    from,
    limit,
    last,
  };
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  return new URLSearchParams(
    given.map(([name, value]): [string, string] => [name, String(value)]),
  ).toString();
}
