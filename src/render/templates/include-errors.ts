// minijinja-js drops the cause of an error in an included template. To learn it, the failed render
// is run again with that template's text in the place of its `include`.

import { importedName } from './imports.js';
import { countLineBreaks, replaceTags, tagsOf, textOf, type Tag } from './tags.js';

const MAX_DEPTH = 8;
const INCLUDE_FAILED = /^could not render include: error in "(.*)" \(in (.*):(\d+)\)$/s;
const PLACE = /\(in ([^\n]*?):(\d+)\)$/;

/** Renders with some templates replaced, and gives the error's message, if there is one. */
type Retry = (replaced: Map<string, string>) => string | undefined;

/** Names here are the engine's, and sources are as it has them. */
export function explainInclude(
  message: string,
  sources: Map<string, string>,
  retry: Retry,
): string {
  const replaced = new Map<string, string>();
  /** Where each line of a replaced template came from. */
  const origins = new Map<string, string[]>();
  const placeOf = (name: string, line: number) =>
    origins.get(name)?.[line - 1] ?? `${name}:${line}`;
  const placesIn = (name: string, source: string) =>
    source.split('\n').map((_, at) => `${name}:${at + 1}`);
  let includers = '';

  for (let depth = 0; depth < MAX_DEPTH; depth++) {
    const [, included = '', host = '', lineText] = INCLUDE_FAILED.exec(message) ?? [];
    const [text, hostText] = [sources.get(included), replaced.get(host) ?? sources.get(host)];
    if (text === undefined || hostText === undefined) break;
    const line = Number(lineText);
    const copies = tagsOf(hostText).filter((tag) => isIncludeOn(line, tag)).length;
    const inlined = inline(hostText, line, included, text);
    const cause = retry(new Map([...replaced, [host, inlined]]));
    // A template with blocks of its own cannot stand inside another.
    if (copies === 0 || !cause || cause.startsWith('syntax error')) break;

    const place = placeOf(host, line);
    const added = Array<string[]>(copies).fill([...placesIn(included, text), place]);
    origins.set(
      host,
      (origins.get(host) ?? placesIn(host, hostText)).toSpliced(line, 0, ...added.flat()),
    );
    replaced.set(host, inlined);
    includers = `, included from ${place}${includers}`;
    message = cause;
  }
  return message.replace(
    PLACE,
    (_, name: string, line: string) => `(in ${placeOf(name, Number(line))}${includers})`,
  );
}

function isIncludeOn(line: number, tag: Tag): boolean {
  return tag.keyword === 'include' && tag.line === line && countLineBreaks(textOf(tag)) === 0;
}

function inline(host: string, line: number, name: string, text: string): string {
  return replaceTags(host, (tag) => {
    if (!isIncludeOn(line, tag)) return textOf(tag);
    // The name may be computed, or be a list of names.
    const isChosen = `${JSON.stringify(name)} in []|chain([${importedName(tag)}], ${importedName(tag)})`;
    return `{% if ${isChosen} %}\n${text}\n{% else %}${textOf(tag)}{% endif %}`;
  });
}
