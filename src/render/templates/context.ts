// minijinja-js cannot be handed a safe string or a whole float, so a context travels as source.

import { toText } from '../../value/json.js';
import { isRecord, markupOf, type NuRecord, type Value } from '../../value/value.js';

/** What must be known of a context to fit a template to it. */
export interface ContextShape {
  names: string[];
  /** It holds a `{__html}`, which becomes a safe string. */
  hasMarkup: boolean;
  /** It holds a record with `__html` among other fields, which stays a map. */
  hasMarkupWithFields: boolean;
}

export interface Context {
  /** Tags that set each variable. */
  source: string;
  shape: ContextShape;
}

const ASSIGNABLE = /^(?!(?:[Tt]rue|[Ff]alse|[Nn]one|loop|self)$)[A-Za-z_]\w*$/;

export function contextOf(variables: NuRecord): Context {
  const shape: ContextShape = { names: [], hasMarkup: false, hasMarkupWithFields: false };
  let source = '';
  for (const [name, value] of variables) {
    if (!ASSIGNABLE.test(name)) continue;
    shape.names.push(name);
    source += `{% set ${name} = ${literal(value, shape)} %}`;
  }
  return { source, shape };
}

function literal(value: Value, shape: ContextShape): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'number')
    return Number.isFinite(value) ? value.toExponential() : `"${value}"|float`;
  if (value === null) return 'none';
  if (typeof value !== 'object') return String(value);
  if (isRecord(value)) return recordLiteral(value, shape);
  if (Array.isArray(value)) return `[${value.map((item) => literal(item, shape)).join()}]`;
  if (value instanceof Uint8Array) return `[${value.join()}]`;
  return value.type === 'closure' ? 'none' : quote(toText(value));
}

const NEEDS_NO_ESCAPE = /^[ !#-[\]-~]*$/;

/** For a short string, the test takes half as long as `JSON.stringify`. */
function quote(text: string): string {
  return NEEDS_NO_ESCAPE.test(text) ? `"${text}"` : JSON.stringify(text);
}

function recordLiteral(record: NuRecord, shape: ContextShape): string {
  const markup = markupOf(record);
  if (markup !== undefined && record.size === 1) {
    shape.hasMarkup = true;
    return `${quote(markup)}|safe`;
  }
  shape.hasMarkupWithFields ||= markup !== undefined;
  let fields = '';
  for (const [key, field] of record) {
    const filter = markup !== undefined && key === '__html' ? '|safe' : '';
    fields += `${quote(key)}:${literal(field, shape)}${filter},`;
  }
  return `{${fields}}`;
}
