import { join } from 'node:path';
import { deferred } from '../../base/async.js';
import { ignore, messageOf } from '../../base/errors.js';
import { whole } from '../../value/pipeline.js';
import type { NuRecord, Span } from '../../value/value.js';
import { AcceptedCalls } from '../lanes/accepted-calls.js';
import { MESSAGE_COMMAND, type Handlers, type Messages } from '../lanes/contract.js';
import { Lanes } from '../lanes/lanes.js';
import { listenForNotes } from '../lanes/notes.js';
import { failureOf, type Task } from '../lanes/task.js';
import { CommandRunner, type CommandEngine, type Printed } from '../plugin/command-runner.js';
import { Connection } from '../plugin/protocol/connection.js';
import type { PluginCall } from '../plugin/protocol/plugin-call.js';
import { signatureOf } from '../plugin/signature.js';
import { argumentsOf, type BootOptions } from './boot.js';
import { Diagnostics } from './diagnostics.js';
import { NuProcess, type OutputName } from './nu-process.js';
import { Orders } from './orders.js';
import { RunSlot } from './run-slot.js';
import { LoadError, type EngineOptions, type Loaded, type Runtime } from './runtime.js';
import { stage, type Script } from './script.js';
import { standardLibraryOf } from './standard-library.js';

const MAX_DIAGNOSTIC_LENGTH = 64 * 1024;

/** One `nu` process with one script loaded, running that script's closure for tasks. */
export class Engine implements CommandEngine {
  readonly loaded: Promise<Loaded>;
  readonly orders = new Orders();
  readonly diagnostics: Diagnostics;
  /** The process died by itself. */
  onDeath: (message: string) => void = ignore;
  /** After a death, takes each task that never began. By default those fail too. */
  onUnstarted = (task: Task, message: string): void => task.fail({ cause: 'engine', message });
  /** A job survived being killed, and will run for as long as this engine does. */
  onUnkillable: () => void = ignore;

  readonly #nu = new NuProcess();
  readonly lanes = new Lanes({
    folder: this.#nu.folder,
    fifos: this.#nu.fifos,
    readNotes: () => this.#readNotes(),
    warnOnce: (kind, message) => this.warn(message, kind),
    interrupt: (task) => this.#runner.interrupt(task.id),
    track: (call, taskId) => this.#runner.track(call, taskId),
    describe: (rendered) => this.diagnostics.describe(rendered),
  });
  readonly #accepted = new AcceptedCalls(join(this.#nu.folder, 'accepted'));
  readonly #runner: CommandRunner<unknown>;
  readonly #readNotes: () => void;
  readonly #loading = deferred<Loaded>();
  #connection: Connection | undefined;
  #files: string[] | undefined;
  #topLevelJobs: bigint[] = [];
  /** Until the script has loaded, stderr may turn out to be the reason why it didn't. */
  #earlyStderr = '';
  #onEmpty: () => void = ignore;
  #isStopped = false;

  constructor(
    private readonly runtime: Runtime,
    script: Script,
    private readonly options: EngineOptions,
  ) {
    this.loaded = this.#loading.promise;
    const { folder, fifos, outputs } = this.#nu;
    const runSlot = new RunSlot(folder);
    const internals = [...runtime.internals, ...runSlot.commands, ...this.lanes.guests.commands];
    this.#runner = new CommandRunner({ ...runtime, internals }, this);
    const notes = fifos.takeNow()!;
    this.#readNotes = listenForNotes(notes, (note) => this.#runner.runNote(note));

    const staged = stage(script, folder);
    const standardLibrary = standardLibraryOf(runtime.nushell);
    const names = { path: staged.path, name: script.path ?? script.name };
    this.diagnostics = new Diagnostics({ folder, standardLibrary, script: names });
    const boot: BootOptions = {
      ...runtime,
      mode: options.mode ?? 'concurrent',
      substitute: options.substitute,
      constants: { ...runtime.constants, worker: options.worker ?? 0 },
      standardLibrary,
      paths: {
        folder,
        accepted: this.#accepted.folder,
        stdout: outputs.stdout.path,
        stderr: outputs.stderr.path,
        notes: notes.path,
        run_wrapper: runSlot.wrapperPath,
        run_code: runSlot.codePath,
      },
    };
    this.#nu.launch({
      nushell: runtime.nushell,
      args: argumentsOf(boot, staged),
      inheritStdin: runtime.inheritStdin ?? false,
      onSocket: (path) => this.#connect(path),
      onOutput: (name, text) => this.#onOutput(name, text),
      onExit: (how) => this.#die(`Nushell ${how}`),
    });
  }

  get isStopped(): boolean {
    return this.#isStopped;
  }

  get taskCount(): number {
    return this.lanes.pool?.tasks.size ?? 0;
  }

  /** How many tasks want its time. Open streams mostly wait, so they don't count. */
  get load(): number {
    return this.taskCount - (this.lanes.pool?.streamCount ?? 0);
  }

  submit(task: Task): void {
    if (this.#isStopped) task.fail({ cause: 'engine', message: 'the engine has stopped' });
    else this.lanes.pool!.submit(task);
  }

  /** Delivers all that Nushell and external commands have written so far. */
  drainOutput(): void {
    if (!this.#isStopped) this.#nu.drainOutput();
  }

  print(printed: Printed): void {
    this.#nu.drainOutput();
    this.runtime.onPrint(printed);
  }

  warn(message: string, key: Span | string): void {
    const warning = this.diagnostics.firstWarning(key, message);
    if (warning) this.runtime.onWarning(warning);
  }

  onUnheardError(error: unknown, task: Task | undefined): void {
    if (task) task.abort(failureOf(error));
    else if (this.lanes.pool) this.runtime.onJobError(`in a job: ${messageOf(error)}`);
    else this.stop(messageOf(error));
  }

  /** Ends the top level's jobs now, and waits until no task is left. Submit no more after this. */
  async finishTasks(): Promise<void> {
    this.#kill(this.#topLevelJobs, undefined);
    if (this.taskCount === 0 || this.#isStopped) return;
    await new Promise<void>((resolve) => (this.#onEmpty = () => setImmediate(resolve)));
  }

  /** The names of the jobs that tasks have spawned. An engine that has stopped has none. */
  async jobsOfTasks(): Promise<string[]> {
    const jobs = await this.orders.give('list-jobs').catch(() => []);
    return jobs.filter((job) => !this.#topLevelJobs.includes(job.get('id') as bigint)).map(nameOf);
  }

  /** Stops the engine when its last task is done, whatever jobs those have left running. */
  async retire(): Promise<void> {
    await this.finishTasks();
    for (const job of await this.jobsOfTasks()) {
      this.runtime.onJobError(`${job} was killed, since its script was stopped`);
    }
    this.stop();
  }

  /** Ends the engine at once. All its tasks fail with `message`. */
  stop(message = 'the script was stopped'): void {
    for (const task of this.#tearDown(message)) task.fail({ cause: 'engine', message });
  }

  #tearDown(message: string): Task[] {
    if (this.#isStopped) return [];
    this.#isStopped = true;
    this.#nu.drainOutput();
    // Now, while the script's copy is still there to be read.
    const diagnostic = this.diagnostics.describe(this.#earlyStderr);
    const unstarted = this.lanes.abandon(message);
    // In this order, or Nushell would have time to complain of the lost plugin.
    this.#nu.destroy();
    this.#connection?.close(new Error(message));
    this.orders.close(new Error(message));
    this.#onEmpty();
    this.#loading.reject(new LoadError(diagnostic || message, this.#files));
    return unstarted;
  }

  #die(message: string): void {
    if (this.#isStopped) return;
    const unstarted = this.#tearDown(message);
    this.onDeath(message);
    for (const task of unstarted) this.onUnstarted(task, message);
  }

  #kill(jobs: bigint[], taskId: number | undefined): void {
    if (jobs.length > 0) this.orders.kill(jobs).then(() => this.#runner.interrupt(taskId), ignore);
  }

  #connect(socketPath: string): void {
    if (this.#isStopped) return;
    this.#connection = new Connection({
      socketPath,
      nuVersion: this.runtime.nushell.version,
      signatures: [...this.runtime.commands, MESSAGE_COMMAND].map(signatureOf),
      onCall: (call) => void this.#onCall(call),
      // With no error, the process is ending, and its exit will say how.
      onBroken: (error) =>
        error && this.#die(`Nushell broke the plugin protocol: ${error.message}`),
    });
  }

  #onOutput(name: OutputName, text: string): void {
    if (name === 'stdout') this.runtime.onOutput(name, text);
    else if (this.lanes.pool) this.runtime.onOutput(name, this.diagnostics.tidy(text));
    else this.#earlyStderr = (this.#earlyStderr + text).slice(-MAX_DIAGNOSTIC_LENGTH);
  }

  async #onCall(call: PluginCall): Promise<void> {
    this.#readNotes();
    try {
      if (call.name !== MESSAGE_COMMAND.name) return await this.#runner.run(call);
      const [kind, ...args] = call.positional;
      const handler = this.#handlers[kind as keyof Messages] as (...args: unknown[]) => unknown;
      await handler(call, ...args);
    } catch (error) {
      call.fail(error);
    }
  }

  readonly #handlers: Handlers = {
    ...this.lanes.handlers,
    parsed: async (call, files) => {
      this.diagnostics.learnFiles(files);
      this.#files = this.diagnostics.userFiles;
      const file = join(this.#nu.folder, 'stor.db');
      call.answer(whole((await this.options.provideStor?.(file)) ? file : null));
    },
    loaded: (call, ...script) => {
      this.#onLoaded(...script);
      call.answer(whole(null));
    },
    orders: (call, results) => this.orders.onResults(call, results),
    call: async (call, name, site, args, mark) => {
      await this.#runner.runInternal(call, name, site, args);
      if (mark && !this.#isStopped) this.#accepted.add(mark, args);
    },
    evaluate: async (call, closure, args) => call.answer(whole(await call.evaluate(closure, args))),
  };

  #onLoaded(...[kind, config, facts, jobs]: Messages['loaded']): void {
    this.#nu.drainOutput();
    const stderr = this.diagnostics.tidy(this.#earlyStderr);
    if (stderr) this.runtime.onOutput('stderr', stderr);
    this.#topLevelJobs = jobs.map((job) => job.get('id') as bigint);
    this.#loading.resolve({ kind, runnable: facts !== null, config, files: this.#files! });
    if (!facts) return;

    const { mode } = this.options;
    this.lanes.open(facts, {
      maxLanes: mode === 'stateful' || mode === 'once' ? 1 : Infinity,
      // The main thread becomes the lane by itself.
      spawn: () => (mode === 'once' ? Promise.resolve() : this.orders.give('spawn')),
      kill: (job, task) => this.#kill([job], task.id),
      onEmpty: () => this.#onEmpty(),
      onUnkillable: () => this.onUnkillable(),
    });
  }
}

function nameOf(job: NuRecord): string {
  const description = job.get('description');
  return `the job ${typeof description === 'string' ? JSON.stringify(description) : (job.get('id') as bigint)}`;
}
