import { onAbort } from '../../base/async.js';
import { Engine, LoadError, type EngineOptions, type Loaded, type Runtime } from './engine.js';
import type { Script } from './script.js';

export interface StartOptions extends Pick<EngineOptions, 'provideStor'> {
  asTask?: boolean;
  /** Gives up on a script that is still loading. */
  signal?: AbortSignal;
}

/** Starts the leanest engine in which the script loads. Throws a `LoadError` if there is none. */
export async function startEngine(
  runtime: Runtime,
  script: Script,
  { provideStor, asTask = false, signal }: StartOptions = {},
): Promise<{ engine: Engine; loaded: Loaded }> {
  // Code given to `.run` is parsed later, and may want the standard library then.
  const withStd = /\bstd\b|\bbanner\b|\.run\b/.test(script.text);
  const options: EngineOptions = { provideStor, asTask, withStd, storAgain: false };

  for (;;) {
    const engine = new Engine(runtime, script, options);
    const unlisten = signal && onAbort(signal, () => engine.stop());
    try {
      return { engine, loaded: await engine.loaded };
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof LoadError)) throw error;
      if (!options.withStd && /nu::parser::[^]*\bstd\b/.test(error.message)) options.withStd = true;
      else if (!options.storAgain && provideStor && STOR_CLASH.test(error.message)) {
        options.storAgain = true;
      } else throw error;
    } finally {
      unlisten?.();
    }
  }
}

const STOR_CLASH = /table[\s|│]+\S+[\s|│]+already[\s|│]+exists/;
