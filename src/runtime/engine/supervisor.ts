import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.js';
import { LoadError, type Engine, type Runtime } from './engine.js';
import type { Script } from './script.js';
import { startEngine } from './start-engine.js';
import type { Task } from '../lanes/task.js';

const FIRST_BACKOFF_MS = 50;
const MAX_BACKOFF_MS = 5000;
/** An engine that has lived this long is healthy, and the next restart is at once again. */
const HEALTHY_MS = 2000;
/** While `stor` moves, new tasks wait so that their writes aren't lost; but only this long. */
const MAX_HOLD_MS = 5000;
const MAX_DRAIN_MS = 500;

export interface SupervisorEvents {
  /** The script is about to be replaced. All tasks that have begun belong to the old one. */
  onReplace(): void;
  onError(message: string): void;
}

/** Keeps an engine running for the newest script that loads, through reloads and crashes. */
export class Supervisor {
  /** What tasks are told for as long as no script has loaded. */
  unavailable = 'No script has loaded yet.';
  /** The user's files that the newest script to load was read from, its modules included. */
  files: string[] = [];
  /** How many engines have been started in place of one that died. */
  restarts = 0;
  #script: Script | undefined;
  #engine: Engine | undefined;
  #startedAt = 0;
  #backoffMs = 0;
  #loading: AbortController | undefined;
  #restarting: AbortController | undefined;
  /** The load that holds tasks back, if one does. */
  #holder: AbortController | undefined;
  /** Tasks that wait for an engine. Whoever submits them bounds their number. */
  readonly #held = new Set<Task>();

  constructor(
    private readonly runtime: Runtime,
    private readonly events: SupervisorEvents,
  ) {}

  get isLoaded(): boolean {
    return this.#engine !== undefined;
  }

  submit(task: Task): void {
    if (this.#engine && !this.#holder) this.#engine.submit(task);
    else if (!this.#script && !this.#loading) {
      task.fail({ cause: 'unavailable', message: this.unavailable });
    } else {
      this.#held.add(task);
      task.onCancel = () => this.#held.delete(task);
    }
  }

  /** Whether a task still waits for an engine, and so belongs to no script yet. */
  holds(task: Task): boolean {
    return this.#held.has(task);
  }

  /** Replaces the script. False means that a later load overtook this one. */
  async load(script: Script): Promise<boolean> {
    this.#loading?.abort();
    const load = (this.#loading = new AbortController());
    const provideStor = (file: string) => this.#moveStor(file, load);
    try {
      const engine = await this.#start(script, { provideStor, signal: load.signal });
      if (this.#script) this.events.onReplace();
      this.#adopt(script, engine);
      return true;
    } catch (error) {
      if (load.signal.aborted) return false;
      throw error;
    } finally {
      if (this.#loading === load) this.#loading = undefined;
      this.#release(load);
    }
  }

  stop(): void {
    this.#loading?.abort();
    this.#restarting?.abort();
    this.#engine?.stop();
  }

  async #start(script: Script, options: Parameters<typeof startEngine>[2]): Promise<Engine> {
    const { engine, loaded } = await startEngine(this.runtime, script, options);
    if (loaded.kind === 'closure') {
      this.files = loaded.files;
      return engine;
    }
    engine.stop();
    throw new LoadError(
      `${script.path ?? script.name} must end with a closure such as {|req| "Hello"}, but its last value is of type ${loaded.kind}`,
    );
  }

  #adopt(script: Script, engine: Engine): void {
    this.#restarting?.abort();
    this.#engine?.retire();
    this.#script = script;
    this.#engine = engine;
    this.#startedAt = performance.now();
    engine.onDeath = (message) => {
      this.events.onError(message);
      if (engine === this.#engine) void this.#restart(script);
    };
    engine.onUnstarted = (task) => this.submit(task);
    engine.onUnkillable = () => {
      if (engine !== this.#engine || this.#loading) return;
      this.events.onError('a handler caught its own cancellation in a `try`; replacing the engine');
      this.load(script).catch((error) => this.events.onError(messageOf(error)));
    };
  }

  async #restart(script: Script): Promise<void> {
    this.#engine = undefined;
    if (performance.now() - this.#startedAt > HEALTHY_MS) this.#backoffMs = 0;
    const { signal } = (this.#restarting = new AbortController());
    while (!signal.aborted) {
      try {
        await sleep(this.#backoffMs, undefined, { signal });
        this.#backoffMs = Math.min(MAX_BACKOFF_MS, 2 * this.#backoffMs || FIRST_BACKOFF_MS);
        this.#adopt(script, await this.#start(script, { signal }));
        this.restarts++;
        this.#release();
      } catch (error) {
        if (!signal.aborted) this.events.onError(messageOf(error));
      }
    }
  }

  async #moveStor(file: string, load: AbortController): Promise<boolean> {
    const old = this.#engine;
    if (!(await old?.exportStor(file)) || load.signal.aborted) return false;

    this.#holder = load;
    setTimeout(() => this.#release(load), MAX_HOLD_MS).unref();
    const deadline = performance.now() + MAX_DRAIN_MS;
    while (old!.taskCount > 0 && performance.now() < deadline) await sleep(2);
    rmSync(file, { force: true });
    return old!.exportStor(file);
  }

  #release(holder?: AbortController): void {
    if (this.#holder === holder) this.#holder = undefined;
    const held = [...this.#held];
    this.#held.clear();
    for (const task of held) {
      task.onCancel = undefined;
      this.submit(task);
    }
  }
}
