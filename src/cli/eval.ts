import { drained } from '../base/async.js';
import { messageOf, UserError } from '../base/errors.js';
import { EVENT_STREAM } from '../http/response/sse.js';
import { toJsonLine } from '../log/jsonl.js';
import { Logger } from '../log/logger.js';
import { evaluate } from '../runtime/engine/run-task.js';
import type { Script } from '../runtime/engine/script.js';
import { TaskError } from '../runtime/lanes/task.js';
import type { OpenStore } from '../store/open.js';
import { toText } from '../value/json.js';
import type { Pipeline } from '../value/pipeline.js';
import { checkScriptOptions } from './combinations.js';
import type { Options } from './options.js';
import { runtimeFor, type Outlets } from './runtime.js';
import { fileScript, inlineScript, stdinScript } from './script-source.js';
import { exitOnSignals, exitWhenFlushed } from './tool-exit.js';

function outletsFor({ logFormat }: Options): Outlets {
  return {
    inheritStdin: true,
    onOutput: (name, text) => process[name].write(text),
    onPrint({ text, stderr, newline }) {
      const plain = newline ? `${text}\n` : text;
      const line = logFormat === 'jsonl' ? toJsonLine({ message: 'print', content: text }) : plain;
      process[stderr ? 'stderr' : 'stdout'].write(line);
    },
  };
}

/** `http-nu eval`. */
export async function evaluateAndExit(
  argument: string | undefined,
  options: Options,
): Promise<void> {
  checkScriptOptions(options);
  const script = await scriptFor(argument, options);
  exitOnSignals();
  process.stdout.on('error', () => process.exit(0));

  const log = new Logger();
  const complain = (message: string) => void process.stderr.write(`${message}\n`);
  log.listen('warn', (event) => {
    if (event.message === 'error') complain(event.error);
    if (event.message === 'warning') complain(`warning: ${event.warning}`);
  });
  const opened = await storeFor(options, complain);
  const runtime = runtimeFor(options, log, outletsFor(options), opened);
  const services =
    options.services &&
    (await (
      await import('./store-services.js')
    ).startStoreServices(opened as OpenStore, runtime, options));

  let exitCode = 0;
  try {
    await evaluate(runtime, script, printOutput);
  } catch (error) {
    const given = error instanceof TaskError ? error.failure.exitCode : undefined;
    if (given === undefined) complain(messageOf(error));
    exitCode = given ?? 1;
  }
  await services?.stop();
  await opened?.store.close();
  await exitWhenFlushed(exitCode);
}

async function scriptFor(argument: string | undefined, { commands }: Options): Promise<Script> {
  if ((argument === undefined) === (commands === undefined)) {
    throw new UserError('eval takes one script: a file, - for standard input, or -c CODE');
  }
  return commands !== undefined
    ? inlineScript(commands)
    : argument === '-'
      ? stdinScript()
      : fileScript(argument!);
}

/** Only the store's owner can run its processors. Otherwise a running server may be the owner. */
async function storeFor({ store, services }: Options, onError: (message: string) => void) {
  if (store === undefined) return undefined;
  const { openStore, visitStore } = await import('../store/open.js');
  return (services ? openStore : visitStore)(store, onError);
}

/** Bytes go out as they are, and all else with a line end. */
async function printOutput(output: Pipeline): Promise<void> {
  const write = async (data: string | Uint8Array) =>
    process.stdout.write(data) || drained(process.stdout);
  if (output.kind === 'bytes') {
    for await (const chunk of output.chunks) await write(chunk);
    if (output.type === 'String') await write('\n');
    return;
  }
  const lineEnd =
    output.kind === 'items' && output.metadata?.contentType === EVENT_STREAM ? '' : '\n';
  for await (const item of output.kind === 'items' ? output.items : [output.value]) {
    if (item !== null) await write(item instanceof Uint8Array ? item : toText(item) + lineEnd);
  }
}
