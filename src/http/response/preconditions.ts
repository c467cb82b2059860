// Conditional requests, by RFC 9110, section 13. A response's own headers hold its validators.

import { single, type Headers } from './head.js';

type Conditions = ReadonlyMap<string, string>;

const ENTITY_TAG = /(?:W\/)?"[^"]*"/g;
const TIME = String.raw`\d\d:\d\d:\d\d`;
const IMF_DATE = new RegExp(String.raw`^\w{3}, \d\d \w{3} \d{4} ${TIME} GMT$`);
const RFC_850_DATE = new RegExp(String.raw`^\w{6,9}, \d\d-\w{3}-\d\d ${TIME} GMT$`);
const ASCTIME_DATE = new RegExp(String.raw`^\w{3} \w{3} [ \d]\d ${TIME} \d{4}$`);

/** The status to answer a GET or HEAD with in place of `selected`, if a condition fails. */
export function failedPrecondition(asked: Conditions, selected: Headers): 304 | 412 | undefined {
  const etag = single(selected.etag);
  // With no valid date on either side this is NaN, so that the condition is ignored.
  const modifiedAfter = (name: string) =>
    asked.has(name)
      ? parseDate(single(selected['last-modified'])) - parseDate(asked.get(name))
      : NaN;

  const match = asked.get('if-match');
  if (match === undefined) {
    if (modifiedAfter('if-unmodified-since') > 0) return 412;
  } else if (match !== '*' && !listsTag(match, etag, 'strong')) return 412;

  const noneMatch = asked.get('if-none-match');
  if (noneMatch === undefined) return modifiedAfter('if-modified-since') <= 0 ? 304 : undefined;
  return noneMatch === '*' || listsTag(noneMatch, etag, 'weak') ? 304 : undefined;
}

/** Whether a request's `Range` is meant for `selected`, and not for another version of it. */
export function rangeApplies(asked: Conditions, selected: Headers): boolean {
  const condition = asked.get('if-range');
  if (condition === undefined) return true;
  if (condition === single(selected.etag)) return !condition.startsWith('W/');
  return parseDate(condition) === parseDate(single(selected['last-modified']));
}

/** Whether a list of entity tags holds `etag`. A strong comparison matches no weak tag. */
export function listsTag(
  list: string,
  etag: string | undefined,
  comparison: 'strong' | 'weak',
): boolean {
  if (etag === undefined) return false;
  // Some applications leave the quotes off, and get their tag back as they sent it.
  const tags: string[] = list.match(ENTITY_TAG) ?? [list];
  if (comparison === 'strong') return !etag.startsWith('W/') && tags.includes(etag);
  const opaque = (tag: string) => tag.replace(/^W\//, '');
  return tags.map(opaque).includes(opaque(etag));
}

/** A 304 renews the headers of a stored response, but doesn't describe a body. */
export function notModifiedHeaders(selected: Headers): Headers {
  const headers = { ...selected };
  for (const part of ['type', 'encoding', 'language', 'length']) delete headers[`content-${part}`];
  return headers;
}

/** Milliseconds since 1970, or NaN for what is no HTTP date. `Date.parse` alone takes even "1". */
export function parseDate(text = ''): number {
  if (IMF_DATE.test(text) || RFC_850_DATE.test(text)) return Date.parse(text);
  return ASCTIME_DATE.test(text) ? Date.parse(`${text} GMT`) : NaN;
}
