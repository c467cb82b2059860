import { readFileSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { EMBEDDED } from '../../base/package.js';
import type { NuRecord, Span } from '../../value/value.js';

/** A quoted piece of a file, from its heading to the line that closes it, in either style. */
const SNIPPET = /^ *(?:,-|╭─)\[(.*):\d+:\d+\]\n[^]*?^ *(?:`----|╰────)\n?/gm;
const LABEL = /(?:[`|]-- |[╰├]── )(.*)/g;
/** What Nushell calls the text of the environment, and the code that it was started with. */
const PSEUDO_FILES = ['Host Environment Variables', 'source'];
const BYTE_ORDER_MARK = '\ufeff';

export interface Places {
  /** The engine's private folder. */
  folder: string;
  standardLibrary: string;
  /** The file that Nushell reads as the script, and what the user calls it. */
  script: { path: string; name: string };
}

/** Puts what an engine says in the user's terms: their files, and none of ours. */
export class Diagnostics {
  #files: { path: string; span: Span }[] = [];

  constructor(private readonly places: Places) {}

  /** Takes the rows of `view files`. */
  learnFiles(rows: NuRecord[]): void {
    this.#files = rows.map((row) => ({
      path: row.get('filename') as string,
      span: { start: Number(row.get('start')), end: Number(row.get('end')) },
    }));
  }

  /** The script, and the modules of the user's that it imports. */
  get userFiles(): string[] {
    const { folder, standardLibrary } = this.places;
    const isUsers = (path: string) =>
      path.startsWith('/') && ![EMBEDDED, folder, standardLibrary].some((ours) => isIn(ours, path));
    return this.#files.map(({ path }) => path).filter(isUsers);
  }

  /** The file and line of a span, unless it is in code that `.run` has parsed since. */
  placeOf({ start }: Span): string | undefined {
    const file = this.#files.find(({ span }) => span.start <= start && start < span.end);
    if (!file || this.#isOurs(file.path)) return undefined;
    try {
      const before = readFileSync(file.path).subarray(0, start - file.span.start);
      return `${this.#renamed(file.path)}:${before.toString().split('\n').length}`;
    } catch {
      return this.#renamed(file.path);
    }
  }

  /** An error as Nushell has rendered it, made fit for a log. */
  describe(rendered: string): string {
    const text = this.tidy(stripVTControlCharacters(rendered)).trim();
    if (!text.includes(BYTE_ORDER_MARK)) return text;
    const help = 'that file starts with a byte-order mark (BOM); save it as UTF-8 without one';
    return `${text.replaceAll(BYTE_ORDER_MARK, '')}\n  help: ${help}`;
  }

  /** Takes out what errors quote of the environment and of our code. Other text passes. */
  tidy(text: string): string {
    const quotesUser = [...this.#snippetsIn(text)].some((file) => !this.#isOurs(file));
    const tidied = text.replace(SNIPPET, (snippet, file: string) => {
      if (!this.#isOurs(file)) return snippet;
      // Without any snippet, its labels may be all that names the cause.
      const labels = quotesUser ? [] : [...snippet.matchAll(LABEL)];
      return labels.map(([, label]) => `    ${label}\n`).join('');
    });
    return this.#renamed(tidied);
  }

  *#snippetsIn(text: string): Iterable<string> {
    for (const [, file] of text.matchAll(SNIPPET)) yield file!;
  }

  #isOurs(file: string): boolean {
    const { folder, script } = this.places;
    if (PSEUDO_FILES.includes(file) || isIn(EMBEDDED, file)) return true;
    return isIn(folder, file) && file !== script.path && !isIn(`${folder}/modules`, file);
  }

  #renamed(text: string): string {
    const { script, folder, standardLibrary } = this.places;
    return text
      .replaceAll(script.path, () => script.name)
      .replaceAll(`${folder}/modules/`, '')
      .replaceAll(`${standardLibrary}/`, '');
  }
}

function isIn(folder: string, path: string): boolean {
  return path.startsWith(`${folder}/`);
}
