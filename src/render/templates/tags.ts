// Finds the tags of a template. What is malformed stays text, for the engine to complain about.

export const STRING = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;

export interface Tag {
  /** With any whitespace control, as in `{%-`. */
  open: string;
  /** The statement's first word, or nothing in `{{ }}`. */
  keyword: string;
  code: string;
  close: string;
  line: number;
}

const RAW = String.raw`\{%[-+]?\s*raw\s*[-+]?%\}.*?\{%[-+]?\s*endraw\s*[-+]?%\}`;
const OPENING = new RegExp(String.raw`\{#.*?#\}|${RAW}|(\{\{[-+]?)|(\{%[-+]?\s*)(\w+)`, 'gs');
const IN_TAG = new RegExp(String.raw`${STRING}|[-+]?[%}]\}|[{}]`, 'gs');

/** The source with each tag replaced, in order. Comments and raw blocks hold no tags. */
export function replaceTags(source: string, replace: (tag: Tag) => string): string {
  const opening = new RegExp(OPENING);
  let [result, copied, line] = ['', 0, 1];
  for (let found; (found = opening.exec(source));) {
    const [, expression, open = expression, keyword = ''] = found;
    if (open === undefined) continue;
    const closing = closingOf(source, opening.lastIndex);
    if (!closing) break;
    const text = source.slice(copied, found.index);
    const code = source.slice(opening.lastIndex, closing.index);
    line += countLineBreaks(text);
    result += text + replace({ open, keyword, code, close: closing[0], line });
    line += countLineBreaks(open + code);
    copied = opening.lastIndex = closing.index + closing[0].length;
  }
  return result + source.slice(copied);
}

/** The end of a tag, which is neither in a string nor that of a map. */
function closingOf(source: string, from: number): RegExpExecArray | undefined {
  let openMaps = 0;
  IN_TAG.lastIndex = from;
  for (let found; (found = IN_TAG.exec(source));) {
    if (found[0] === '{') openMaps++;
    if (!found[0].endsWith('}')) continue;
    if (openMaps === 0) return found;
    openMaps--;
    IN_TAG.lastIndex = source.indexOf('}', found.index) + 1;
  }
  return undefined;
}

export function tagsOf(source: string): Tag[] {
  const tags: Tag[] = [];
  replaceTags(source, (tag) => {
    tags.push(tag);
    return '';
  });
  return tags;
}

export function textOf({ open, keyword, code, close }: Tag): string {
  return open + keyword + code + close;
}

export function statementOf({ keyword, code }: Tag): string {
  return keyword + code;
}

/** Several statements in the place of one tag, which trim the whitespace that it trimmed. */
export function inPlaceOf({ open, close }: Tag, statements: string[]): string {
  return `${open}${statements.join(' %}{% ')} ${close}`;
}

export function countLineBreaks(text: string): number {
  return text.split('\n').length - 1;
}
