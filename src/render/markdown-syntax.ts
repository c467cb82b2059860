// The syntax that we add to marked's.

import { Tokenizer, type MarkedExtension, type Token } from 'marked';

const WORD = String.raw`[\p{L}\p{N}_:-]+`;
const ATTRIBUTE = new RegExp(`([#.]|${WORD}=)(${WORD})`, 'gu');
const ATTRIBUTES = new RegExp(
  String.raw`\s*\{((?: *[#.]${WORD})+(?: *[#.]${WORD}| +${WORD}=${WORD})*) *\}$`,
  'u',
);

/** `## Title {#id .class name=value}`. The last kind could be an event handler, so it needs trust. */
export const headingAttributes = (trusted: boolean): MarkedExtension => ({
  renderer: {
    heading({ tokens, depth }) {
      const inner = this.parser.parseInline(tokens);
      const found = ATTRIBUTES.exec(inner);
      if (!found) return false;
      const parts = [...found[1]!.matchAll(ATTRIBUTE)];
      const marked = (sign: string) =>
        parts.filter((part) => part[1] === sign).map((part) => part[2]);
      const [id, classes] = [marked('#').at(-1), marked('.').join(' ')];
      const named = parts.filter(([, sign]) => trusted && sign!.endsWith('='));
      const attributes =
        (id ? ` id="${id}"` : '') +
        (classes && ` class="${classes}"`) +
        named.map(([, name, value]) => ` ${name}"${value}"`).join('');
      return `<h${depth}${attributes}>${inner.slice(0, found.index)}</h${depth}>\n`;
    },
  },
});

const ALERT = /^ {0,3}> ?\[!(note|tip|important|warning|caution)\][ \t]*(?:\n|$)/i;

/** A quote whose first line is `[!NOTE]` or the like. */
export const alerts: MarkedExtension = {
  tokenizer: {
    blockquote(source) {
      const [marker, kind] = ALERT.exec(source) ?? [];
      if (!marker) return false;
      const rest = source.slice(marker.length);
      const quote = /^ {0,3}>/.test(rest) && Tokenizer.prototype.blockquote.call(this, rest);
      const { raw = '', text = '', tokens = [] } = quote || {};
      return { type: 'blockquote', raw: marker + raw, text, tokens, alert: kind!.toLowerCase() };
    },
  },
  renderer: {
    blockquote(token) {
      if (!('alert' in token)) return false;
      const body = this.parser.parse(token.tokens);
      return `<blockquote class="markdown-alert-${String(token.alert)}">\n${body}</blockquote>\n`;
    },
  },
};

/** Terms on their own lines, then definitions that start with a colon and may run on indented. */
const GROUP =
  /^((?:(?!(?:=+|-+) *\n)[^\s:#>|`~][^\n]*\n){1,8}?)((?:\n?: +[^\n]*(?:\n|$)(?: {2,}[^\n]+(?:\n|$))*)+)\n*/;

interface Entry {
  type: 'dt' | 'dd';
  raw: string;
  tokens: Token[];
}

export const definitionLists: MarkedExtension = {
  extensions: [
    {
      name: 'definitions',
      level: 'block',
      tokenizer(source) {
        const entries: Entry[] = [];
        const add = (type: Entry['type'], raw: string) =>
          entries.push({ type, raw, tokens: this.lexer.inline(raw) });
        let length = 0;
        for (let group; (group = GROUP.exec(source.slice(length))); length += group[0].length) {
          for (const term of group[1]!.trim().split('\n')) add('dt', term.trim());
          for (const text of group[2]!.split(/^: +/m).slice(1))
            add('dd', text.trim().replace(/\n +/g, '\n'));
        }
        return length === 0
          ? undefined
          : { type: 'definitions', raw: source.slice(0, length), tokens: entries };
      },
      renderer({ tokens }) {
        const lines = (tokens as Entry[]).map(
          (entry) => `<${entry.type}>${this.parser.parseInline(entry.tokens)}</${entry.type}>\n`,
        );
        return `<dl>\n${lines.join('')}</dl>\n`;
      },
    },
  ],
};
