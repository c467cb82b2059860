import { posix } from 'node:path';
import { render } from './pool.js';
import { literalImports } from './template-source.js';

/** A template with those that it refers to. Null stands for one that doesn't exist. */
export interface TemplateSet {
  main: string;
  sources: [name: string, source: string | null][];
}

export type Loader = (name: string) => Promise<string | null> | string | null;

const MAX_TEMPLATES = 256;

/** Gathers a template and all that it names outright. */
export async function gather(main: string, source: string, load: Loader): Promise<TemplateSet> {
  const set: TemplateSet = { main, sources: [[main, source]] };
  await extend(set, literalImports(source), load);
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
    names.push(...literalImports(source ?? ''));
  }
}

/** `context` is from `contextSource`. A name that only shows while rendering is loaded then. */
export async function renderTemplate(
  set: TemplateSet,
  context: string,
  load: Loader,
): Promise<string> {
  for (;;) {
    const outcome = await render('template', set, context);
    if (typeof outcome === 'string') return outcome;
    set = { ...set, sources: [...set.sources] };
    await extend(set, outcome.wanted, load);
  }
}
