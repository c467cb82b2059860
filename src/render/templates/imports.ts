// The tags that name another template. minijinja-js has no loader, so each name is sent through a
// filter of ours, which notes the ones that are still to be loaded.

import { plainString } from './expressions.js';
import { STRING, tagsOf, type Tag } from './tags.js';

export const RESOLVE = '__resolve';

const KEYWORDS = ['extends', 'include', 'import', 'from'];
const NAME = new RegExp(
  String.raw`^(?:${STRING}|[^"'])+?(?=\s(?:as|import|ignore\s+missing|with(?:out)?\s+context)\b|$)`,
  's',
);

/** The expression with which a tag names a template, if it does. */
export function importedName({ keyword, code }: Tag): string | undefined {
  return KEYWORDS.includes(keyword) ? NAME.exec(code)?.[0] : undefined;
}

export function withResolvedName(tag: Tag): Tag {
  const name = importedName(tag);
  if (name === undefined) return tag;
  return { ...tag, code: ` (${name})|${RESOLVE} ${tag.code.slice(name.length)}` };
}

/** The templates that a source names with a plain string. */
export function literalImports(source: string): string[] {
  return tagsOf(source).flatMap((tag) => plainString(importedName(tag)) ?? []);
}
