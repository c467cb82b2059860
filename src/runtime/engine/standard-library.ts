// Nushell copies its state at each call of `each` and its kin, and with the standard library built
// in, that takes 2.5 times as long. So engines start without it, and `use std/…` finds a copy on
// the include path. The copy is written out from the binary itself, once for each version.

import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Nushell } from './locate.js';

const LIST_FILES = `view files | where filename =~ '^std(-rfc)?/'
  | each {|file| [$file.filename (view span $file.start $file.end)] } | to json`;

let temporary: string | undefined;

/** The folder that holds `std` and `std-rfc`. */
export function standardLibraryOf(nushell: Nushell): string {
  if (temporary && isWhole(temporary)) return temporary;
  try {
    return cached(nushell);
  } catch {
    // There is no home to write in, as in many a container.
    const folder = (temporary = writeOut(nushell, tmpdir()));
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
    return folder;
  }
}

function cached(nushell: Nushell): string {
  const parent = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'http-nu');
  const folder = join(parent, `nushell-${encodeURIComponent(nushell.version)}`);
  if (isWhole(folder)) return folder;

  mkdirSync(parent, { recursive: true, mode: 0o700 });
  const fresh = writeOut(nushell, parent);
  try {
    if (!isWhole(folder)) rmSync(folder, { recursive: true, force: true });
    renameSync(fresh, folder);
  } catch (error) {
    rmSync(fresh, { recursive: true, force: true });
    // Another server may have been quicker.
    if (!isWhole(folder)) throw error;
  }
  return folder;
}

function isWhole(folder: string): boolean {
  return existsSync(join(folder, 'std', 'mod.nu'));
}

function writeOut(nushell: Nushell, parent: string): string {
  const listing = execFileSync(nushell.path, ['--no-config-file', '-c', LIST_FILES], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
  const folder = mkdtempSync(join(parent, 'http-nu-std-'));
  for (const [name, text] of JSON.parse(listing) as [string, string][]) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}
