// A test file's commands, and the Nushell that calls them.

import type { EngineOptions, Runtime } from '../../runtime/engine/runtime.js';
import { quote, type Script } from '../../runtime/engine/script.js';
import { inspect } from '../inspect.js';

/** A command with attributes of `std/testing`. */
export interface Marked {
  name: string;
  attributes: string[];
  isCallable: boolean;
}

export function markedCommandsOf(runtime: Runtime, script: Script): Promise<Marked[]> {
  return inspect(runtime, script, 'marked-commands', (rows) =>
    rows.map((row) => ({
      name: row.get('name') as string,
      attributes: row.get('attributes') as string[],
      isCallable: row.get('is_callable') as boolean,
    })),
  );
}

/**
 * Runs the `@before-all` commands after the file's top level. Its closure takes the index of one
 * of `tests` to run, or null for the `@after-all` commands.
 */
export function harnessFor(commands: Marked[], tests: Marked[]): EngineOptions['substitute'] {
  const hooks = (attribute: string, spell = callOf) =>
    commands
      .filter(({ attributes }) => attributes.includes(attribute))
      .map(spell)
      .join('\n');
  const arms = tests.map((test, index) => `${index} => { ${callOf(test)}; null }`);
  return {
    setup: `let __context: any = null
      ${hooks('before-all', addToContext)}`,
    // A test's own error is the one to report, even if the tidying up after it fails too.
    closure: `{|__index|
      if $__index == null { ${hooks('after-all')}; return }
      ${hooks('before-each', addToContext)}
      try { match $__index { ${arms.join('\n')} } } catch {|error|
        try { ${hooks('after-each')}; null } catch {|later| print $later.rendered }
        $error.raw
      }
      ${hooks('after-each')}
      null
    }`,
  };
}

function addToContext(hook: Marked): string {
  return `let __context = match (${callOf(hook)}) {
    $more if ($more | %describe) starts-with record => ($__context | %default {} | %merge $more)
    _ => $__context
  }`;
}

function callOf({ name, isCallable }: Marked): string {
  if (isCallable) return `$__context | ${name}`;
  const message = `Nushell cannot call ${JSON.stringify(name)} by its name alone`;
  const help =
    'it may need no argument, and its name must start with a word and hold no | ; # or lone quote';
  return `%error make --unspanned {msg: ${quote(message)}, help: ${quote(help)}}`;
}
