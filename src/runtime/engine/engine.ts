import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { deferred, type Deferred } from '../../base/async.js';
import { ignore, UserError } from '../../base/errors.js';
import { EMBEDDED } from '../../base/package.js';
import { whole } from '../../value/pipeline.js';
import type { NuRecord, Value } from '../../value/value.js';
import { bootOf, type BootOptions } from './boot.js';
import { CommandRunner, type Printed } from '../plugin/command-runner.js';
import type { Command } from '../plugin/command.js';
import { needsRealStream } from '../lanes/input-use.js';
import { INTERNAL_COMMANDS, PREFIX, type InternalName } from '../lanes/internal-commands.js';
import { LanePool } from '../lanes/lane-pool.js';
import type { Nushell } from './locate.js';
import { Notes } from '../lanes/notes.js';
import { NuProcess, type OutputName } from './nu-process.js';
import { Orders } from './orders.js';
import { killTrees } from './process-tree.js';
import { Connection } from '../plugin/protocol/connection.js';
import type { PluginCall } from '../plugin/protocol/plugin-call.js';
import { NO_SPAN } from '../plugin/protocol/value-codec.js';
import { RunSlot } from './run-slot.js';
import { stage, type Script } from './script.js';
import { signatureOf } from '../plugin/signature.js';
import type { Task } from '../lanes/task.js';

/** What stays the same for all the scripts of one program. */
export interface Runtime<Host = unknown> extends Pick<
  BootOptions,
  'constants' | 'includePaths' | 'plugins'
> {
  nushell: Nushell;
  commands: Command<Host>[];
  host: Host;
  inheritStdin?: boolean;
  onNote(note: Value[], task: Task | undefined, host: Host): void;
  onPrint(printed: Printed): void;
  /** What Nushell and external commands write by themselves. */
  onOutput(name: OutputName, text: string): void;
}

export interface EngineOptions extends Pick<BootOptions, 'withStd' | 'storAgain' | 'asTask'> {
  /** Called once the script has parsed. It may save a `stor` database to `file`, and say so. */
  provideStor?: ((file: string) => Promise<boolean>) | undefined;
}

/** What the script's top level gave. */
export interface Loaded {
  kind: string;
  /** Whether it is a closure, or a record with one under `run`. */
  runnable: boolean;
  /** The other fields of such a record. */
  config: NuRecord | null;
  /** Whether a parameter of the closure has a default value. */
  hasDefault: boolean;
  /** The user's files that Nushell read for it: the script, and the modules that it imports. */
  files: string[];
}

/** The script didn't load. The message is Nushell's diagnostic. */
export class LoadError extends UserError {
  /** The user's files, if the script parsed and then failed. Without them, none of it has run. */
  files?: string[];
}

const MAX_DIAGNOSTIC_LENGTH = 64 * 1024;

/** One `nu` process with one script loaded, running that script's closure for tasks. */
export class Engine {
  readonly loaded: Promise<Loaded>;
  /** The process died by itself. */
  onDeath: (message: string) => void = ignore;
  /** After a death, takes each task that never began. By default those fail too. */
  onUnstarted = (task: Task, message: string): void => task.fail({ cause: 'engine', message });
  /** A job survived being killed, and will run for as long as this engine does. */
  onUnkillable: () => void = ignore;
  usesTee = false;

  readonly #runtime: Runtime;
  readonly #options: EngineOptions;
  readonly #nu = new NuProcess();
  readonly #orders = new Orders();
  readonly #runSlot = new RunSlot(this.#nu.folder);
  readonly #notes = new Notes(this.#nu.fifos.takeNow()!, (note) => this.#onNote(note));
  readonly #runner: CommandRunner<unknown>;
  readonly #loading = deferred<Loaded>();
  /** Puts the script's name in place of its copy's path. */
  readonly #rename: (text: string) => string;
  #connection: Connection | undefined;
  #pool: LanePool | undefined;
  #export: Deferred<Value> | undefined;
  /** Until the script has loaded, stderr may turn out to be the reason why it didn't. */
  #earlyStderr = '';
  #retiring = false;
  #stopped = false;

  constructor(runtime: Runtime, script: Script, options: EngineOptions) {
    this.#runtime = runtime;
    this.#options = options;
    this.#runner = new CommandRunner(runtime.commands, runtime.host, this);
    this.loaded = this.#loading.promise;

    const staged = stage(script, this.#nu.folder);
    this.#rename = (text) => text.replaceAll(staged.path, script.path ?? script.name);
    this.#nu.launch({
      nuPath: runtime.nushell.path,
      ...bootOf({ ...runtime, ...options }, staged, this.#nu, {
        run: this.#runSlot.path,
        notes: this.#notes.path,
      }),
      inheritStdin: runtime.inheritStdin ?? false,
      onSocket: (path) => this.#connect(path),
      onOutput: (name, text) => this.#onOutput(name, text),
      onExit: (how) => this.#die(`Nushell ${how}`),
    });
  }

  get taskCount(): number {
    return this.#pool?.tasks.size ?? 0;
  }

  submit(task: Task): void {
    if (this.#stopped) task.fail({ cause: 'engine', message: 'the engine has stopped' });
    else this.#pool!.submit(task);
  }

  task(id: number): Task | undefined {
    return this.#pool?.tasks.get(id);
  }

  print(printed: Printed): void {
    this.#nu.drainOutput();
    this.#runtime.onPrint(printed);
  }

  /** Saves `stor` to `file`. False means that it holds nothing. */
  async exportStor(file: string): Promise<boolean> {
    if (this.#stopped) return false;
    await this.#export?.promise;
    this.#export = deferred();
    this.#orders.exportStor(file);
    const result = await this.#export.promise;
    if (typeof result === 'string') throw new Error(`cannot carry stor over: ${result}`);
    return result === true;
  }

  /** Ends the script's own jobs now, and the engine when its last task is done. */
  retire(): void {
    this.#retiring = true;
    if (this.taskCount === 0) return this.stop();
    this.#orders.endOwnJobs(() => this.#runner.interrupt(undefined));
  }

  /** Ends the engine at once. All its tasks fail with `message`. */
  stop(message = 'the script was stopped'): void {
    for (const task of this.#tearDown(message)) task.fail({ cause: 'engine', message });
  }

  #tearDown(message: string): Task[] {
    if (this.#stopped) return [];
    this.#stopped = true;
    this.#nu.drainOutput();
    const unstarted = this.#pool?.abandon(message) ?? [];
    // In this order, or Nushell would have time to complain of the lost plugin.
    this.#nu.destroy();
    this.#connection?.close(new Error(message));
    this.#export?.resolve(false);
    this.#loading.reject(new LoadError(this.#earlyStderr.trim() || message));
    return unstarted;
  }

  #die(message: string): void {
    if (this.#stopped) return;
    const unstarted = this.#tearDown(message);
    this.onDeath(message);
    for (const task of unstarted) this.onUnstarted(task, message);
  }

  #connect(socketPath: string): void {
    if (this.#stopped) return;
    this.#connection = new Connection({
      socketPath,
      nuVersion: this.#runtime.nushell.version,
      signatures: [...this.#runtime.commands, ...INTERNAL_COMMANDS].map(signatureOf),
      onCall: (call) => void this.#onCall(call),
      // With no error, the process is ending, and its exit will say how.
      onBroken: (error) =>
        error && this.#die(`Nushell broke the plugin protocol: ${error.message}`),
    });
  }

  #onOutput(name: OutputName, text: string): void {
    if (name === 'stdout') return this.#runtime.onOutput(name, text);
    if (this.#pool) return this.#runtime.onOutput(name, this.#rename(text));
    const diagnostic = this.#rename(stripVTControlCharacters(text));
    this.#earlyStderr = (this.#earlyStderr + diagnostic).slice(-MAX_DIAGNOSTIC_LENGTH);
  }

  #onNote([id, ...note]: Value[]): void {
    this.#runtime.onNote(note, this.task(Number(id)), this.#runtime.host);
  }

  async #onCall(call: PluginCall): Promise<void> {
    this.#notes.catchUp();
    if (!call.name.startsWith(PREFIX)) return this.#runner.run(call);
    try {
      await this.#internal[call.name.slice(PREFIX.length) as InternalName](call, call.positional);
    } catch (error) {
      call.fail(error);
    }
  }

  /** The calls that engine.nu and prelude.nu make. */
  readonly #internal: Record<InternalName, (call: PluginCall, args: Value[]) => unknown> = {
    join: (call, [job, thread]) => this.#pool!.add(job as bigint, thread as string).onNext(call),
    next: (call, [job]) => this.#lane(job).onNext(call),
    'reply-text': (call, [job, reply]) => this.#lane(job).onText(call, reply!),
    reply: (call, [job, meta]) => this.#lane(job).onReply(call, meta as NuRecord | undefined),
    pipe: (call, [job, meta]) => this.#lane(job).onPipe(call, meta as NuRecord),
    failed: (call, [job, rendered, isLastWord, codes = []]) => {
      const message = this.#rename(stripVTControlCharacters(rendered as string)).trim();
      const lane = this.#pool!.lane(job as bigint);
      // A kill can reach a lane after we have retired it.
      if (lane) lane.onFailed(call, message, isLastWord === true, codes as string[]);
      else call.answer(whole(null));
    },
    input: (call, [id]) => {
      const task = this.task(Number(id));
      this.#runner.track(call, task);
      call.answer(task!.owner.input!.open(), NO_SPAN);
    },
    note: answering((note) => this.#onNote(note)),
    orders: (call) => this.#orders.onAsked(call),
    'no-lane': answering(() => this.#pool!.onSpawnFailed()),
    'kill-trees': answering(([pids]) => killTrees((pids as bigint[]).map(Number))),
    exported: answering(([result]) => this.#export?.resolve(result!)),
    parsed: answering(async () => {
      const file = join(this.#nu.folder, 'stor.db');
      return (await this.#options.provideStor?.(file)) ? file : null;
    }),
    loaded: answering(([facts]) => this.#onLoaded(facts as NuRecord)),
    'run-stage': answering(async ([code]) => BigInt(await this.#runSlot.stage(code as string))),
    'run-parsed': answering(([turn]) => this.#runSlot.parsed(Number(turn))),
  };

  #lane(job: Value | undefined) {
    return this.#pool!.lane(job as bigint)!;
  }

  #onLoaded(facts: NuRecord): void {
    const instructions = facts.get('instructions') as string[] | null;
    this.usesTee = facts.get('uses_tee') as boolean;
    this.#notes.areUsed = facts.get('uses_notes') as boolean;
    this.#nu.drainOutput();
    if (this.#earlyStderr) this.#runtime.onOutput('stderr', this.#earlyStderr);
    this.#pool = new LanePool({
      fifos: this.#nu.fifos,
      readNotes: this.#notes.catchUp,
      needsRealStream: needsRealStream(instructions ?? []),
      spawn: (count) => instructions && this.#orders.spawn(count),
      kill: (job, task) => this.#orders.kill(job, () => this.#runner.interrupt(task)),
      onQuiet: () => this.#retiring && setImmediate(() => this.stop()),
      onUnkillable: () => this.onUnkillable(),
    });
    this.#loading.resolve({
      kind: facts.get('kind') as string,
      runnable: instructions !== null,
      config: facts.get('config') as NuRecord | null,
      files: (facts.get('files') as string[]).filter(
        (file) =>
          file.startsWith('/') && !file.startsWith(EMBEDDED) && !file.startsWith(this.#nu.folder),
      ),
      hasDefault: facts.get('has_default') as boolean,
    });
  }
}

function answering(run: (args: Value[]) => Value | void | Promise<Value>) {
  return async (call: PluginCall, args: Value[]) => call.answer(whole((await run(args)) ?? null));
}
