import { onAbort } from '../../base/async.js';
import { Engine } from './engine.js';
import type { EngineOptions, Loaded, Runtime } from './runtime.js';
import type { Script } from './script.js';

export interface StartOptions extends EngineOptions {
  /** Gives up on a script that is still loading. */
  signal?: AbortSignal | undefined;
}

/** Starts an engine, and waits for its script to load. Throws a `LoadError` if it doesn't. */
export async function startEngine(
  runtime: Runtime,
  script: Script,
  { signal, ...options }: StartOptions = {},
): Promise<{ engine: Engine; loaded: Loaded }> {
  const engine = new Engine(runtime, script, options);
  const unlisten = signal && onAbort(signal, () => engine.stop());
  try {
    return { engine, loaded: await engine.loaded };
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    unlisten?.();
  }
}
