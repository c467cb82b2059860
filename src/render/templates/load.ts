import { posix } from 'node:path';
import { Lru } from '../../base/lru.js';
import { render } from '../pool.js';
import type { Context } from './context.js';
import type { TemplateSet } from './template-set.js';

export type Loader = (name: string) => Promise<string | null> | string | null;

const MAX_TEMPLATES = 256;
const imports = new Lru<string, string[]>(4_000_000);

async function importsOf(source: string): Promise<string[]> {
  if (!/extends|include|import/.test(source)) return [];
  return [
    ...(imports.get(source) ??
      imports.set(source, await render('imports', source), source.length + 100)),
  ];
}

/** Gathers a template and all that it names outright. */
export async function gather(main: string, source: string, load: Loader): Promise<TemplateSet> {
  const set: TemplateSet = { main, sources: [[main, source]] };
  await extend(set, await importsOf(source), load);
  return set;
}

async function extend(set: TemplateSet, names: string[], load: Loader): Promise<void> {
  for (const name of names) {
    if (set.sources.some(([known]) => known === name)) continue;
    if (set.sources.length >= MAX_TEMPLATES)
      throw new Error(`${set.main} uses over ${MAX_TEMPLATES} templates`);
    const climbs = posix.isAbsolute(name) || name.split('/').includes('..');
    const source = climbs ? null : await load(name);
    set.sources.push([name, source]);
    names.push(...(await importsOf(source ?? '')));
  }
}

/** A name that only shows while rendering is loaded then. */
export async function renderTemplate(
  set: TemplateSet,
  context: Context,
  load: Loader,
): Promise<string> {
  for (;;) {
    const outcome = await render('template', set, context);
    if (typeof outcome === 'string') return outcome;
    set = { ...set, sources: [...set.sources] };
    await extend(set, outcome.wanted, load);
  }
}
