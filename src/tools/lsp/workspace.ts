import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { EMBEDDED } from '../../base/package.js';
import { recordOf } from '../../runtime/engine/boot.js';
import type { Runtime } from '../../runtime/engine/engine.js';
import { quote } from '../../runtime/engine/script.js';
import { stubOf } from './stubs.js';

/** Enough of the module that an engine declares as it boots, for our code to parse. */
const ENGINE_MODULE = 'export const ENGINE: any = {run_wrapper: "/dev/null"}';

/**
 * Writes a Nushell config and an include path that make our commands and modules known. Those that
 * are written in Nushell are used as they are, from a copy that has the engine's module beside
 * them. Of that copy, only `http-nu` can be reached, so no completion offers an internal.
 */
export function writeWorkspace(home: string, { commands, constants }: Runtime) {
  const copy = join(home, 'embedded');
  cpSync(EMBEDDED, copy, { recursive: true });
  for (const folder of ['commands', 'engine']) {
    write(join(copy, folder, 'http-nu-engine', 'mod.nu'), ENGINE_MODULE);
  }
  const includePath = join(home, 'modules');
  mkdirSync(includePath);
  symlinkSync(join(copy, 'http-nu'), join(includePath, 'http-nu'));

  const config = join(home, 'nushell', 'config.nu');
  const definitions = [
    `const HTTP_NU = ${recordOf({ ...constants, worker: 0 })}`,
    ...commands.map(stubOf),
    // A module's name is offered after `use`, so it gets one that belongs there.
    `module http-nu { export use ${quote(join(copy, 'commands'))} * }; use http-nu *`,
  ];
  write(config, definitions.join('\n\n'));
  return { config, includePath };
}

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
