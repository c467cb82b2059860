import { Command } from 'commander';
import { UserError } from '../base/errors.js';
import { VERSION } from '../base/package.js';
import { locateNushell } from '../runtime/engine/locate.js';
import { addEvalOptions, addServerOptions, readOptions, refuseServerOptions } from './options.js';

const EXAMPLES = `
Examples:
  http-nu :3001 -c '{|req| "Hello world"}'
  http-nu :3001 serve.nu --watch --dev
  http-nu eval -c '"# Hi" | .md'

Each option but -c can also be set as HTTP_NU_<NAME>, such as HTTP_NU_LOG_FORMAT=jsonl.`;

export async function main(argv: string[]): Promise<void> {
  const program = new Command('http-nu')
    .description('Serve a Nushell closure over HTTP.')
    .usage('[options] <addr> [script]\n       http-nu eval [options] [script]')
    .argument('[addr]', ":3001, HOST:PORT, or a Unix socket's path")
    .argument('[script]', 'a file, a closure, a folder to serve, or - for standard input')
    .addHelpText('after', EXAMPLES)
    .configureOutput({
      outputError: (text, write) =>
        write(
          `http-nu: ${text
            .replace(/^error: /, '')
            .trim()
            .replace(/\.?\n/g, ' ')}\n`,
        ),
    })
    .action(async (address?: string, script?: string) => {
      const options = readOptions(program);
      if (options.version)
        return console.log(`http-nu ${VERSION} (Nushell ${locateNushell(options.nu).version})`);
      if (address === undefined) program.help({ error: true });
      await (await import('./serve.js')).serve(address!, script, options);
    });
  addServerOptions(program);

  // The program's options are read wherever they stand. `eval` repeats its share for its help.
  const evaluation = program
    .command('eval')
    .description("Run a script with all of a handler's commands, and print its result.")
    .argument('[script]', 'a file, or - for standard input')
    .action(async (script?: string) => {
      refuseServerOptions(program, evaluation);
      await (await import('./eval.js')).evaluateAndExit(script, readOptions(program));
    });
  addEvalOptions(evaluation);

  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    // Nushell's diagnostics have a heading of their own.
    const text = error.message.includes('\n') ? error.message : `http-nu: ${error.message}`;
    process.stderr.write(`${text}\n`, () => process.exit(1));
  }
}
