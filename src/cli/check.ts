import { UserError } from '../base/errors.js';
import { Logger } from '../log/logger.js';
import type { Runtime } from '../runtime/engine/runtime.js';
import type { Script } from '../runtime/engine/script.js';
import { inspect } from '../tools/inspect.js';
import { checkScriptOptions } from './combinations.js';
import type { Options } from './options.js';
import { runtimeFor } from './runtime.js';
import { fileScript, inlineScript, stdinScript } from './script-source.js';
import { exitOnSignals, exitWhenFlushed } from './tool-exit.js';

/** `http-nu check`. */
export async function checkAndExit(paths: string[], options: Options): Promise<void> {
  checkScriptOptions(options);
  const { commands } = options;
  if ((paths.length === 0) === (commands === undefined)) {
    throw new UserError('check takes files, - for standard input, or -c CODE');
  }
  exitOnSignals();
  const write = (text: string) => process.stderr.write(text);
  const runtime = runtimeFor(options, new Logger(), {
    onOutput: (_, text) => write(text),
    onPrint: ({ text }) => write(text),
  });

  const readers =
    commands === undefined
      ? paths.map((path) => () => (path === '-' ? stdinScript() : fileScript(path)))
      : [() => inlineScript(commands)];
  // A module that two scripts import is reported once.
  const faults = new Set<string>();
  for (const read of readers) for (const fault of await faultsOf(runtime, read)) faults.add(fault);
  for (const fault of faults) write(`${fault}\n`);
  await exitWhenFlushed(faults.size > 0 ? 1 : 0);
}

async function faultsOf(runtime: Runtime, read: () => Script | Promise<Script>): Promise<string[]> {
  try {
    return await inspect(runtime, await read(), 'external-calls', (starts, diagnostics) =>
      starts.flatMap((start) => diagnostics.missingUseAt(Number(start)) ?? []),
    );
  } catch (error) {
    if (error instanceof UserError) return [error.message];
    throw error;
  }
}
