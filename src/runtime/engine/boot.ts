import { join } from 'node:path';
import { EMBEDDED } from '../../base/package.js';
import { restoreEnvironment, type NuProcess } from './nu-process.js';
import { quote, type StagedScript } from './script.js';

export interface BootOptions {
  /** The fields of `$HTTP_NU`. */
  constants: Record<string, string | boolean | null>;
  includePaths: string[];
  plugins: string[];
  /** The standard library doubles the cost of each `each`, so it is left out where it can be. */
  withStd: boolean;
  /** Lets `stor create` find its table already there. */
  storAgain: boolean;
  /** The script itself is the task: its top level runs on the main thread, and may give any value. */
  asTask: boolean;
}

/** The arguments of `nu`, and the code that loads the script and hands it to engine.nu. */
export function bootOf(
  options: BootOptions,
  script: StagedScript,
  nu: NuProcess,
  paths: { run: string; notes: string },
) {
  const includePaths = [EMBEDDED, ...script.includePaths, ...options.includePaths];
  const args = [
    '--no-config-file',
    ...(options.withStd ? [] : ['--no-std-lib']),
    // Scripts written for earlier Nushell versions break on these checks.
    '--experimental-options',
    '[enforce-runtime-annotations=false]',
    '--include-path',
    includePaths.join('\x1e'),
    ...options.plugins.flatMap((plugin) => ['--plugins', plugin]),
  ];

  const constants = Object.entries(options.constants).map(
    ([name, value]) => `${name}: ${typeof value === 'string' ? quote(value) : value}`,
  );
  const use = (module: string) => `use ${quote(join(EMBEDDED, module))} *`;
  const source = `source ${quote(script.path)}`;
  const { stdout, stderr } = nu.outputs;
  const boot = [
    ...restoreEnvironment(),
    `const HTTP_NU = {${constants.join(', ')}}`,
    `const __HTTP_NU_RUN = ${quote(paths.run)}`,
    `const __HTTP_NU_NOTES = ${quote(paths.notes)}`,
    use('prelude.nu'),
    use('engine.nu'),
    ...(options.storAgain ? [use('stor-again.nu')] : []),
    '__http-nu restore-stor',
    `let __http_nu_script = ${options.asTask ? `{|| ${source} }` : source}`,
    `__http-nu serve $__http_nu_script ${quote(stdout.path)} ${quote(stderr.path)} ${options.asTask}`,
    // Never reached. Parsing it outside the task's closure lets `.run` see the script's commands.
    ...(options.asTask && options.withStd ? [source] : []),
  ];
  return { args, boot: boot.join('\n') };
}
