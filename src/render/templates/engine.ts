// Runs templates in minijinja-js.

import { Environment } from 'minijinja-js';
import { messageOf } from '../../base/errors.js';
import { Lru } from '../../base/lru.js';
import type { Context, ContextShape } from './context.js';
import { FILTERS } from './filters.js';
import { FUNCTIONS_SOURCE } from './functions.js';
import { RESOLVE } from './imports.js';
import { explainInclude } from './include-errors.js';
import { LoopControlError } from './loop-controls.js';
import { prepare } from './prepare.js';
import type { TemplateSet } from './template-set.js';

/** The engine escapes by a template's name, so inside it every name ends like this. */
const SUFFIX = '\u200b.html';
const FUNCTIONS = '<functions>';
const MAX_KEPT_CHARACTERS = 8_000_000;
const NO_CONTEXT: ContextShape = { names: [], hasMarkup: false, hasMarkupWithFields: false };

const environment = new Environment();
// With it, an error would quote the context.
environment.debug = false;
environment.enablePyCompat();

/** What the environment holds, by its name there. */
const compiled = new Map<string, string>();
let compiledCharacters = 0;
const prepared = new Lru<string, string>(MAX_KEPT_CHARACTERS);

/** The templates of the render that is under way, and those that it turned out to lack. */
let available = new Map<string, string | null>();
let wanted: string[] = [];
/** Why a filter of ours failed in it. */
let filterFailure: string | undefined;

function resolve(name: unknown): unknown {
  if (Array.isArray(name)) return name.map(resolve);
  if (typeof name !== 'string') return name;
  if (!available.has(name)) wanted.push(name);
  // Without the suffix, it cannot find what an earlier render left behind.
  return typeof available.get(name) === 'string' ? name + SUFFIX : name.replaceAll('\u200b', '');
}

environment.addFilter(RESOLVE, resolve);
for (const [name, filter] of Object.entries(FILTERS)) {
  environment.addFilter(name, (...args: unknown[]) => {
    try {
      return (filter as (...args: unknown[]) => unknown)(...args);
    } catch (error) {
      // An exception would corrupt the engine. A result that it cannot take only stops it.
      filterFailure = messageOf(error);
      return Symbol();
    }
  });
}

function compile(name: string, source: string): void {
  if (compiled.get(name) === source) return;
  compiledCharacters += source.length + 1000;
  compiled.delete(name);
  environment.addTemplate(name, source);
  compiled.set(name, source);
}

/** Compiles what isn't compiled yet, and gives it all by the engine's names. */
function compileSet({ sources }: TemplateSet, shape: ContextShape): Map<string, string> {
  if (compiledCharacters > MAX_KEPT_CHARACTERS) {
    environment.clearTemplates();
    compiled.clear();
    compiledCharacters = 0;
  }
  const all = new Map([[FUNCTIONS, FUNCTIONS_SOURCE]]);
  for (const [name, source] of sources) {
    if (source !== null) all.set(name + SUFFIX, preparedFor(shape, name, source));
  }
  for (const [name, source] of all) compile(name, source);
  return all;
}

function preparedFor(shape: ContextShape, name: string, source: string): string {
  const key = JSON.stringify(shape) + source;
  try {
    return prepared.get(key) ?? prepared.set(key, prepare(source, shape), 2 * key.length + 100);
  } catch (error) {
    if (error instanceof LoopControlError) error.message += ` (in ${name}:${error.line})`;
    throw error;
  }
}

/** Throws at the first syntax error. */
export function check(set: TemplateSet): void {
  withOwnNames(() => compileSet(set, NO_CONTEXT));
}

/** The output, or the names of templates that must be added to the set first. */
export function renderSet(set: TemplateSet, context: Context): string | { wanted: string[] } {
  return withOwnNames(() => {
    const sources = compileSet(set, context.shape);
    available = new Map(set.sources);
    wanted = [];
    const usesFunctions = [...sources].some(
      ([name, source]) => name !== FUNCTIONS && source.includes('__out.value'),
    );
    // As the context's parent, the template needs no compiling again.
    const start = `${usesFunctions ? `{% include "${FUNCTIONS}" %}` : ''}${context.source}{% extends ${JSON.stringify(set.main + SUFFIX)} %}`;
    const outcome = run(start);
    if (wanted.length > 0) return { wanted };
    if (typeof outcome === 'string') return outcome;
    throw new Error(explainInclude(outcome.error, sources, (replaced) => retry(start, replaced)));
  });
}

function run(source: string): string | { error: string } {
  filterFailure = undefined;
  try {
    return environment.renderNamedStr(`<context>${SUFFIX}`, source, {});
  } catch (error) {
    const message = engineMessage(error);
    const cause = `invalid operation: ${filterFailure}`;
    return {
      error: message.replace(
        /^invalid operation: failed to convert result.*(?= \(in )/s,
        () => cause,
      ),
    };
  }
}

function retry(start: string, replaced: Map<string, string>): string | undefined {
  try {
    for (const [name, source] of replaced) compile(name, source);
  } catch (error) {
    return engineMessage(error);
  }
  const outcome = run(start);
  return typeof outcome === 'string' ? undefined : outcome.error;
}

/** Throws again what is no error of the template's, such as a trap or a stack overflow. */
function engineMessage(error: unknown): string {
  if (error instanceof Error && error.name === 'Error') return error.message;
  throw error;
}

function withOwnNames<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof Error) error.message = error.message.replaceAll(SUFFIX, '');
    throw error;
  }
}
