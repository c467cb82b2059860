import { lazy } from '../../base/async.js';
import { resolveUserPath } from '../../base/paths.js';
import { whole, type Pipeline } from '../../value/pipeline.js';
import { bindArguments } from './arguments.js';
import type { Call, Command } from './command.js';
import type { PluginCall } from './protocol/plugin-call.js';
import type { Task } from '../lanes/task.js';

export interface Printed {
  text: string;
  stderr: boolean;
  newline: boolean;
  task: Task | undefined;
}

/** What commands need of the engine that calls them. */
export interface CommandEngine {
  task(id: number): Task | undefined;
  /** `tee` passes a stream on unchanged, so with it nobody can tell who else is reading. */
  readonly usesTee: boolean;
  print(printed: Printed): void;
}

/** Runs commands for one engine, and cuts short the calls of jobs that are being killed. */
export class CommandRunner<Host> {
  readonly #commands: Map<string, Command<Host>>;
  /** Calls that may wait without end, by task. `undefined` stands for the script's own jobs. */
  readonly #waiting = new Map<Task | undefined, Set<PluginCall>>();

  constructor(
    commands: Command<Host>[],
    private readonly host: Host,
    private readonly engine: CommandEngine,
  ) {
    this.#commands = new Map(commands.map((command) => [command.name, command]));
  }

  async run(pluginCall: PluginCall): Promise<void> {
    try {
      const command = this.#commands.get(pluginCall.name)!;
      const call = this.#callFor(command, pluginCall);
      if (command.waits) this.track(pluginCall, await call.task());
      const output = (await command.run(call, this.host)) ?? null;
      pluginCall.answer(isPipeline(output) ? output : whole(output));
    } catch (error) {
      pluginCall.fail(error);
    }
  }

  track(call: PluginCall, task: Task | undefined): void {
    if (task?.over || call.signal.aborted) throw new Error('the handler was cancelled');
    const calls = this.#waiting.get(task) ?? new Set();
    this.#waiting.set(task, calls.add(call));
    call.signal.addEventListener('abort', () => {
      calls.delete(call);
      if (calls.size === 0) this.#waiting.delete(task);
    });
  }

  /** A thread that waits for us doesn't notice `job kill`, so it must be woken too. */
  interrupt(task: Task | undefined): void {
    for (const call of this.#waiting.get(task) ?? []) call.fail(new Error('interrupted'));
  }

  #callFor(command: Command<Host>, call: PluginCall): Call {
    const { engine } = this;
    const { input } = call;
    const workingFolder = lazy(() => call.env('PWD') as Promise<string>);
    const task = lazy(async () => {
      const id = await call.env('HTTP_NU_TASK');
      return typeof id === 'bigint' ? engine.task(Number(id)) : undefined;
    });
    return {
      ...(bindArguments(command, call) as Pick<Call, 'args' | 'flags'>),
      input,
      // Only a task's input has no place in the source.
      inputIsTasks: input.kind === 'bytes' && input.span?.end === 0 && !engine.usesTee,
      get signal() {
        return call.signal;
      },
      task,
      resolvePath: async (path) => resolveUserPath(await workingFolder(), path),
      keepInput: () => call.keepInput(),
      print: async (text, options) => engine.print({ text, ...options, task: await task() }),
    };
  }
}

function isPipeline(output: unknown): output is Pipeline {
  return typeof output === 'object' && output !== null && 'kind' in output;
}
