// minijinja-js has no loader, escapes only in templates named *.html, and cannot be handed a safe
// string or an exact float. All three are made up for here, in the templates' own language.

import { toText } from '../value/json.js';
import { isRecord, isTagged, markupOf, type NuRecord, type Value } from '../value/value.js';

/** The filter that every imported name goes through. See jinja.ts. */
export const RESOLVE = '__resolve';

const STRING = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;
const RAW = String.raw`\{%[-+]?\s*raw\s*[-+]?%\}.*?\{%[-+]?\s*endraw\s*[-+]?%\}`;
/** A comment or a raw block, which stay as they are, or else a tag. */
const TAG = new RegExp(
  String.raw`\{#.*?#\}|${RAW}|(\{%(?:${STRING}|[^"'])*?%\}|\{\{(?:${STRING}|[^"'])*?\}\})`,
  'gs',
);
const IMPORT = new RegExp(
  String.raw`^(\{%[-+]?\s*(?:extends|include|import|from)\b)((?:${STRING}|[^"'])+?)(?=\s(?:as|import|ignore\s+missing|with(?:out)?\s+context)\b|\s*[-+]?%\}$)`,
  's',
);
const MARKUP_FIELD = new RegExp(String.raw`(${STRING})|\.__html\b`, 'gs');

/** Sends imports through `RESOLVE`, and drops `.__html`, since markup arrives as a safe string. */
export function prepare(source: string): string {
  return source.replace(TAG, (whole, tag: string | undefined) =>
    tag ? tag.replace(MARKUP_FIELD, '$1').replace(IMPORT, `$1 ($2)|${RESOLVE} `) : whole,
  );
}

/** The templates that a source names with a plain string. */
export function literalImports(source: string): string[] {
  return [...source.matchAll(TAG)].flatMap(([, tag = '']) => {
    const name = /^\s*(["'])([^"'\\]*)\1\s*$/.exec(IMPORT.exec(tag)?.[2] ?? '')?.[2];
    return name === undefined ? [] : [name];
  });
}

const ASSIGNABLE = /^(?!(?:[Tt]rue|[Ff]alse|[Nn]one|loop|self)$)[A-Za-z_]\w*$/;

/** Tags that define a context, on no line of their own. This is also faster than passing objects. */
export function contextSource(context: NuRecord): string {
  let tags = '';
  for (const [name, value] of context) {
    if (ASSIGNABLE.test(name)) tags += `{% set ${name} = ${literal(value)} %}`;
  }
  return tags;
}

function literal(value: Value): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'number')
    return Number.isFinite(value) ? value.toExponential() : `"${value}"|float`;
  if (value === null) return 'none';
  if (typeof value !== 'object') return String(value);
  if (value instanceof Uint8Array) return `[${value.join()}]`;
  if (Array.isArray(value)) return `[${value.map(literal).join()}]`;
  if (!isRecord(value))
    return isTagged(value) && value.type === 'closure' ? 'none' : literal(toText(value));

  const markup = markupOf(value);
  if (markup !== undefined) return `${literal(markup)}|safe`;
  let fields = '';
  for (const [key, field] of value) fields += `${literal(key)}:${literal(field)},`;
  return `{${fields}}`;
}
