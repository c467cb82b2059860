import { format } from 'node:util';
import { Environment } from 'minijinja-js';
import { Lru } from '../base/lru.js';
import { prepare, RESOLVE } from './template-source.js';
import type { TemplateSet } from './templates.js';

/** The engine escapes by a template's name, so inside it every name ends like this. */
const SUFFIX = '\u200b.html';
const MAX_KEPT_CHARACTERS = 8_000_000;

const environment = new Environment();
// With it, an error would quote the context.
environment.debug = false;
environment.enablePyCompat();

/** What the environment holds, by name. */
const kept = new Map<string, string>();
let keptCharacters = 0;
const prepared = new Lru<string, string>(MAX_KEPT_CHARACTERS);

/** The templates of the render that is under way, and those that it turned out to lack. */
let available = new Map<string, string | null>();
let wanted: string[] = [];

function resolve(name: unknown): unknown {
  if (Array.isArray(name)) return name.map(resolve);
  if (typeof name !== 'string') return name;
  if (!available.has(name)) wanted.push(name);
  // Without the suffix, it cannot find what an earlier render left behind.
  return typeof available.get(name) === 'string' ? name + SUFFIX : name.replaceAll('\u200b', '');
}

function urlencode(value: unknown): string {
  const encode = (part: unknown) =>
    encodeURIComponent(format('%s', part ?? ''))
      .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)
      .replaceAll('%2F', '/');
  if (!(value instanceof Map)) return encode(value);
  const pairs = [...(value as Map<unknown, unknown>)].filter(
    ([, field]) => field !== null && field !== undefined,
  );
  return pairs.map((pair) => pair.map(encode).join('=')).join('&');
}

/** The `%s`, `%d` and `%.2f` of printf, with their widths. */
function printf(pattern: unknown, ...values: unknown[]): string {
  const convert = (all: string, flag: string, width: string, digits = '6', kind: string) => {
    if (kind === '%') return '%';
    const value = values.shift();
    const numeric = {
      d: () => Number(value).toFixed(0),
      f: () => Number(value).toFixed(Number(digits)),
      x: () => Number(value).toString(16),
    };
    const text = kind === 's' ? format('%s', value) : numeric[kind as keyof typeof numeric]();
    if (flag === '0')
      return text.replace(/\w.*/, (rest) =>
        rest.padStart(Number(width) - text.length + rest.length, '0'),
      );
    return flag === '-' ? text.padEnd(Number(width)) : text.padStart(Number(width));
  };
  return String(pattern).replace(/%([-0]?)(\d{0,3})(?:\.(\d{1,2}))?([sdfx%])/g, convert);
}

environment.addFilter(RESOLVE, resolve);
environment.addFilter('urlencode', urlencode);
environment.addFilter('format', printf);

function preparedFrom(source: string): string {
  return prepared.get(source) ?? prepared.set(source, prepare(source), 2 * source.length + 100);
}

/** Compiles what isn't compiled yet. Throws at the first syntax error. */
export function check({ sources }: TemplateSet): void {
  if (keptCharacters > MAX_KEPT_CHARACTERS) {
    environment.clearTemplates();
    kept.clear();
    keptCharacters = 0;
  }
  for (const [name, source] of sources) {
    if (source === null || kept.get(name) === source) continue;
    keptCharacters += source.length + 1000;
    kept.delete(name);
    explained(() => environment.addTemplate(name + SUFFIX, preparedFrom(source)));
    kept.set(name, source);
  }
}

/** The output, or the names of templates that must be added to the set first. */
export function renderSet(set: TemplateSet, context: string): string | { wanted: string[] } {
  check(set);
  available = new Map(set.sources);
  wanted = [];
  try {
    const source = context + preparedFrom(available.get(set.main)!);
    const output = explained(() => environment.renderNamedStr(set.main + SUFFIX, source, {}));
    if (wanted.length === 0) return output;
  } catch (error) {
    if (wanted.length === 0) throw error;
  }
  return { wanted };
}

/** Gives errors the templates' own names. */
function explained<T>(run: () => T): T {
  try {
    return run();
  } catch (error) {
    if (error instanceof Error) error.message = error.message.replaceAll(SUFFIX, '');
    throw error;
  }
}
