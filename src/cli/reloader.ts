import { settlesWithin } from '../base/async.js';
import { messageOf } from '../base/errors.js';
import type { Logger } from '../log/logger.js';
import type { Supervisor } from '../runtime/engine/supervisor.js';
import type { Options } from './options.js';
import type { ScriptSource } from './script-source.js';

/** Changes load one after another, but don't wait long for a script whose top level hangs. */
const LOAD_PATIENCE_MS = 3000;

/** Gives the supervisor the source's script: at the start, at each change, and on request. */
export class Reloader {
  constructor(
    private readonly source: ScriptSource,
    private readonly supervisor: Supervisor,
    private readonly log: Logger,
    private readonly options: Options,
  ) {}

  /** Resolves after the first load. Only under `-w` may that fail and the server go on. */
  async start(): Promise<void> {
    const { source, options } = this;
    this.supervisor.unavailable = source.awaiting ?? this.supervisor.unavailable;
    const changes = options.watch || source.awaiting ? await source.watch?.() : undefined;
    const first = options.watch ? this.#load().catch((error) => this.#report(error)) : this.#load();
    if (changes) this.#follow(changes, first).catch((error) => this.log.error(messageOf(error)));
    await first;
  }

  async reload(): Promise<void> {
    try {
      if (await this.#load()) this.log.emit({ message: 'reloaded' });
    } catch (error) {
      this.#report(error);
    }
  }

  async #follow(changes: AsyncIterable<unknown>, first: Promise<unknown>): Promise<void> {
    await settlesWithin(LOAD_PATIENCE_MS, first);
    const iterator = changes[Symbol.asyncIterator]();
    while (!(await iterator.next()).done) await settlesWithin(LOAD_PATIENCE_MS, this.reload());
  }

  async #load(): Promise<boolean> {
    const script = await this.source.read();
    return script !== undefined && this.supervisor.load(script);
  }

  #report(error: unknown): void {
    this.log.error(messageOf(error));
    const details = this.options.dev ? `\n\n${messageOf(error)}` : ' The log says why.';
    this.supervisor.unavailable = `The script has failed to load.${details}`;
  }
}
