import { join } from 'node:path';
import { deferred } from '../../base/async.js';
import { ignore, messageOf, UserError } from '../../base/errors.js';
import { whole } from '../../value/pipeline.js';
import type { NuRecord, Span } from '../../value/value.js';
import { AcceptedCalls } from '../lanes/accepted-calls.js';
import { MESSAGE_COMMAND, type Messages } from '../lanes/contract.js';
import { Guests } from '../lanes/guests.js';
import { Inputs } from '../lanes/inputs.js';
import { LanePool } from '../lanes/lane-pool.js';
import { listenForNotes } from '../lanes/notes.js';
import { inspect } from '../lanes/shortcuts.js';
import { failureOf, type Task } from '../lanes/task.js';
import {
  CommandRunner,
  type CommandEngine,
  type CommandSet,
  type Printed,
} from '../plugin/command-runner.js';
import { Connection } from '../plugin/protocol/connection.js';
import type { ReceivedPipeline } from '../plugin/protocol/pipeline-codec.js';
import type { PluginCall } from '../plugin/protocol/plugin-call.js';
import { signatureOf } from '../plugin/signature.js';
import { argumentsOf, type BootOptions, type Mode } from './boot.js';
import { Diagnostics } from './diagnostics.js';
import type { Nushell } from './locate.js';
import { NuProcess, type OutputName } from './nu-process.js';
import { Orders } from './orders.js';
import { RunSlot } from './run-slot.js';
import { stage, type Script } from './script.js';
import { standardLibraryOf } from './standard-library.js';

/** What stays the same for all the scripts of one program. */
export interface Runtime<Host = unknown>
  extends CommandSet<Host>, Pick<BootOptions, 'constants' | 'includePaths' | 'plugins'> {
  nushell: Nushell;
  inheritStdin?: boolean;
  onPrint(printed: Printed): void;
  /** What Nushell and external commands write by themselves. */
  onOutput(name: OutputName, text: string): void;
  onWarning(message: string): void;
  /** Something has failed in a job, where no task's owner can hear of it. */
  onJobError(message: string): void;
}

export interface EngineOptions extends Pick<BootOptions, 'substitute'> {
  mode?: Mode;
  /** `$HTTP_NU.worker`. */
  worker?: number;
  /** Called once the script has parsed. It may save a `stor` database to `file`, and say so. */
  provideStor?: (file: string) => Promise<boolean>;
}

/** What the script's top level gave. */
export interface Loaded {
  kind: string;
  /** Whether it is a closure, or a record with one under `run`. */
  runnable: boolean;
  /** The other fields of such a record. */
  config: NuRecord | null;
  /** The user's files that Nushell read for it: the script, and the modules that it imports. */
  files: string[];
}

/** The script didn't load. The message is Nushell's diagnostic. */
export class LoadError extends UserError {
  constructor(
    message: string,
    /** The user's files, if the script parsed and then failed. Without them, none of it has run. */
    readonly files?: string[],
  ) {
    super(message);
  }
}

const MAX_DIAGNOSTIC_LENGTH = 64 * 1024;
const MAX_WARNINGS = 1000;

/** One `nu` process with one script loaded, running that script's closure for tasks. */
export class Engine implements CommandEngine {
  readonly loaded: Promise<Loaded>;
  readonly orders = new Orders();
  readonly guests: Guests;
  readonly diagnostics: Diagnostics;
  /** The process died by itself. */
  onDeath: (message: string) => void = ignore;
  /** After a death, takes each task that never began. By default those fail too. */
  onUnstarted = (task: Task, message: string): void => task.fail({ cause: 'engine', message });
  /** A job survived being killed, and will run for as long as this engine does. */
  onUnkillable: () => void = ignore;

  readonly #nu = new NuProcess();
  readonly #accepted = new AcceptedCalls(join(this.#nu.folder, 'accepted'));
  readonly #runner: CommandRunner<unknown>;
  readonly #readNotes: () => void;
  readonly #loading = deferred<Loaded>();
  /** The warnings that have been given, by the start of their spans or else by their kind. */
  readonly #warned = new Set<number | string>();
  #connection: Connection | undefined;
  #pool: LanePool | undefined;
  #files: string[] | undefined;
  #topLevelJobs: bigint[] = [];
  #input: { span: Span; isKnownBySpan: boolean } | undefined;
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
    this.guests = new Guests({
      folder,
      fifos,
      readNotes: () => this.#readNotes(),
      warnOnce: this.#warnOnce,
      interrupt: (task) => this.#runner.interrupt(task.id),
    });
    const internals = [...runtime.internals, ...runSlot.commands, ...this.guests.commands];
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
    return this.#pool?.tasks.size ?? 0;
  }

  /** How many tasks want its time. Open streams mostly wait, so they don't count. */
  get load(): number {
    return this.taskCount - (this.#pool?.streamCount ?? 0);
  }

  submit(task: Task): void {
    if (this.#isStopped) task.fail({ cause: 'engine', message: 'the engine has stopped' });
    else this.#pool!.submit(task);
  }

  task(id: number | undefined): Task | undefined {
    return id === undefined ? undefined : (this.#pool?.tasks.get(id) ?? this.guests.task(id));
  }

  isTaskInput(input: ReceivedPipeline): boolean {
    // `skip` and its kin keep a stream's span, but make it binary.
    if (input.kind !== 'bytes' || input.type !== 'Unknown' || !this.#input?.isKnownBySpan)
      return false;
    const { span } = input;
    return span?.start === this.#input.span.start && span.end === this.#input.span.end;
  }

  /** Delivers all that Nushell and external commands have written so far. */
  drainOutput(): void {
    if (!this.#isStopped) this.#nu.drainOutput();
  }

  print(printed: Printed): void {
    this.#nu.drainOutput();
    this.runtime.onPrint(printed);
  }

  warn(message: string, at: Span): void {
    if (!this.#isNewWarning(at.start)) return;
    const place = this.diagnostics.placeOf(at);
    this.runtime.onWarning(place ? `${place}: ${message}` : message);
  }

  readonly #warnOnce = (kind: string, message: string): void => {
    if (this.#isNewWarning(kind)) this.runtime.onWarning(message);
  };

  #isNewWarning(key: number | string): boolean {
    if (this.#warned.has(key) || this.#warned.size >= MAX_WARNINGS) return false;
    this.#warned.add(key);
    return true;
  }

  onUnheardError(error: unknown, task: Task | undefined): void {
    if (task) task.abort(failureOf(error));
    else if (this.#pool) this.runtime.onJobError(messageOf(error));
    else this.stop(messageOf(error));
  }

  /** Ends the top level's jobs now, and waits until no task is left. Submit no more after this. */
  async finishTasks(): Promise<void> {
    this.#kill(this.#topLevelJobs, undefined);
    if (this.taskCount === 0 || this.#isStopped) return;
    await new Promise<void>((resolve) => (this.#onEmpty = () => setImmediate(resolve)));
  }

  /** Stops the engine when its last task is done, whatever jobs those have left running. */
  retire(): void {
    if (this.taskCount === 0) this.stop();
    else void this.finishTasks().then(() => this.stop());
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
    const unstarted = this.#pool?.abandon(message) ?? [];
    this.guests.abandon(message);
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
    else if (this.#pool) this.runtime.onOutput(name, this.diagnostics.tidy(text));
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

  readonly #handlers: {
    [Kind in keyof Messages]: (call: PluginCall, ...args: Messages[Kind]) => unknown;
  } = {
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

    ready: (call, job, thread, guest) => {
      if (thread === undefined) return this.#lane(job)!.onReady(call);
      const lane = guest ? this.guests.add(guest, job, thread) : this.#pool!.add(job, thread);
      if (lane) lane.onReady(call);
      else call.answer(whole(null));
    },
    reply: (call, job, metadata, isJson) => this.#lane(job)!.onReply(call, metadata, isJson),
    pipe: (call, job, metadata) => this.#lane(job)!.onPipe(call, metadata),
    failed: (call, job, rendered, codes, isKilled) => {
      const message = this.diagnostics.describe(rendered);
      // A kill can reach a lane after we have retired it.
      if (!this.#lane(job)) return call.answer(whole(null));
      this.#lane(job)!.onFailed(call, { cause: 'script', message, codes }, isKilled);
    },
    input: (call, id) => {
      this.#runner.track(call, Number(id));
      const span = this.guests.spanOf(Number(id)) ?? this.#input!.span;
      call.answer(this.task(Number(id))!.owner.input!.open(), span);
    },

    call: async (call, name, site, args, mark) => {
      await this.#runner.runInternal(call, name, site, args);
      if (mark && !this.#isStopped) this.#accepted.add(mark, args);
    },
    evaluate: async (call, closure, args) => call.answer(whole(await call.evaluate(closure, args))),
  };

  #lane(job: bigint) {
    return this.#pool?.lane(job) ?? this.guests.lane(job);
  }

  #onLoaded(...[kind, config, facts, jobs]: Messages['loaded']): void {
    this.#nu.drainOutput();
    const stderr = this.diagnostics.tidy(this.#earlyStderr);
    if (stderr) this.runtime.onOutput('stderr', stderr);
    this.#topLevelJobs = jobs.map((job) => job.get('id') as bigint);
    this.#loading.resolve({ kind, runnable: facts !== null, config, files: this.#files! });
    if (!facts) return;

    // Errors about what we give the closure point at its start. The input is told by its width.
    const { span, takesInputWhole, knowsInputBySpan } = inspect(facts);
    const { start } = span;
    this.#input = { span: { start, end: start + 2 }, isKnownBySpan: knowsInputBySpan };
    const { mode = 'concurrent' } = this.options;
    this.#pool = new LanePool({
      fifos: this.#nu.fifos,
      inputs: new Inputs(this.#nu.folder, takesInputWhole),
      readNotes: this.#readNotes,
      warnOnce: this.#warnOnce,
      span: { start, end: start + 1 },
      maxLanes: mode === 'concurrent' ? Infinity : 1,
      // The main thread becomes the lane by itself.
      spawn: () => (mode === 'once' ? Promise.resolve() : this.orders.give('spawn')),
      kill: (job, task) => this.#kill([job], task.id),
      onEmpty: () => this.#onEmpty(),
      onUnkillable: () => this.onUnkillable(),
    });
  }
}
