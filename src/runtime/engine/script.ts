import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface Script {
  text: string;
  /** What diagnostics call it, if it is not a file: `<stdin>`, say. */
  name: string;
  /** The absolute path of the file that it was read from. */
  path?: string;
  /** Modules that it may import, by their path for `use`. */
  modules?: Map<string, string>;
}

/** A Nushell string literal that holds `text` and can never be anything else. */
export function quote(text: string): string {
  const escape = (character: string) => `\\u{${character.codePointAt(0)!.toString(16)}}`;
  return `"${text.replace(/[^\w ./:-]/gu, escape)}"`;
}

export interface StagedScript {
  /** The file for Nushell to source. */
  path: string;
  /** Where its imports are, beyond that file's own folder. */
  includePaths: string[];
}

/**
 * Puts a script where Nushell can source it. A file is used in place if it holds exactly the
 * text. If not (it was saved as UTF-16, say, or has changed since), a copy stands in for it.
 */
export function stage(script: Script, folder: string): StagedScript {
  if (script.path && holds(script.path, script.text))
    return { path: script.path, includePaths: [] };

  const path = join(folder, 'script', 'main');
  mkdirSync(dirname(path));
  writeFileSync(path, script.path ? pinPathSelf(script.text, script.path) : script.text);
  const modules = join(folder, 'modules');
  for (const [name, source] of script.modules ?? []) {
    mkdirSync(join(modules, name), { recursive: true });
    writeFileSync(join(modules, name, 'mod.nu'), source);
  }
  return { path, includePaths: [modules, script.path ? dirname(script.path) : process.cwd()] };
}

function holds(path: string, text: string): boolean {
  try {
    return readFileSync(path).equals(Buffer.from(text));
  } catch {
    return false;
  }
}

const PATH_SELF = /([=({|]\s*)path self\b(?: +("[^"\n]*"|'[^'\n]*'|[^\s|;)}#(]+))?/g;

/** Makes `path self` in a copy answer as it would in the original. */
function pinPathSelf(text: string, original: string): string {
  return text.replace(PATH_SELF, (_, before: string, relative?: string) => {
    if (!relative) return `${before}path self ${quote(original)}`;
    return `${before}path self (${quote(dirname(original))} | path join ${relative})`;
  });
}
