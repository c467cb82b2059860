import { messageOf } from '../../base/errors.js';
import type { Engine } from '../../runtime/engine/engine.js';
import type { Runtime } from '../../runtime/engine/runtime.js';
import { runTask } from '../../runtime/engine/run-task.js';
import type { Script } from '../../runtime/engine/script.js';
import { startEngine } from '../../runtime/engine/start-engine.js';
import { collect } from '../../value/pipeline.js';
import type { Value } from '../../value/value.js';
import type { Report } from './report.js';
import { harnessFor, markedCommandsOf } from './suite.js';

export interface RunOptions {
  /** Runs only the tests with this in their names. */
  only?: string | undefined;
  /** For each test, in milliseconds. 0 for no limit. */
  timeout: number;
}

/** A short `--timeout` is meant for the tests, and not for starting Nushell. */
const MIN_LOAD_TIMEOUT_MS = 30_000;

/** Runs a file's tests in turn, in one engine. Throws if the file doesn't load. */
export async function runFile(
  runtime: Runtime,
  script: Script,
  report: Report,
  { only = '', timeout }: RunOptions,
): Promise<void> {
  const commands = await markedCommandsOf(runtime, script);
  const isIgnored = (attributes: string[]) => attributes.includes('ignore');
  const tests = commands.filter(
    ({ name, attributes }) =>
      (attributes.includes('test') || isIgnored(attributes)) && name.includes(only),
  );
  if (tests.length === 0) return;

  const substitute = harnessFor(commands, tests);
  const loadTimeout = timeout && Math.max(timeout, MIN_LOAD_TIMEOUT_MS);
  const load = async () =>
    (await within(loadTimeout, (signal) => startEngine(runtime, script, { substitute, signal })))
      .engine;
  let engine: Engine = await load();
  const call = async (index: Value) => {
    // A test that has crashed Nushell doesn't take the later ones with it.
    if (engine.isStopped) engine = await load();
    await within(timeout, (signal) => runTask(engine, collect, { args: [index], signal })).finally(
      () => engine.drainOutput(),
    );
  };

  try {
    for (const [index, { name, attributes }] of tests.entries()) {
      if (isIgnored(attributes)) report.ignored(name);
      else {
        await call(BigInt(index)).then(
          () => report.passed(name),
          (error) => report.failed(name, messageOf(error)),
        );
      }
    }
    await call(null).catch((error) => report.failed('@after-all', messageOf(error)));
  } finally {
    engine.stop();
  }
}

async function within<T>(ms: number, work: (signal?: AbortSignal) => Promise<T>): Promise<T> {
  const signal = ms > 0 ? AbortSignal.timeout(ms) : undefined;
  try {
    return await work(signal);
  } catch (cause) {
    if (!signal?.aborted) throw cause;
    throw new Error(`it did not end within ${ms} ms; see --timeout`, { cause });
  }
}
