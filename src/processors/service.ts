import { setTimeout as sleep } from 'node:timers/promises';
import { onAbort } from '../base/async.js';
import type { TaskInput } from '../runtime/lanes/task.js';
import type { Frame } from '../store/frame.js';
import { payloadOf } from '../store/store.js';
import { readConfig } from '../value/config.js';
import { itemsOf, type Pipeline } from '../value/pipeline.js';
import type { Behaviour } from './processor.js';

const RESTART_MS = 1000;

/** Runs a pipeline over and over, and appends each item that it gives. */
export const service: Behaviour = (processor) => {
  const { store, halted } = processor;
  const shape = { duplex: 'bool', restart: 'string' } as const;
  const { duplex, restart = 'on-success' } = readConfig(processor.loaded.config!, shape, {
    lenient: true,
  });
  if (restart !== 'on-success' && restart !== 'never')
    throw new Error('restart must be "on-success" or "never"');
  const draftOf = processor.outputs('.recv');

  async function* payloadsOf(frames: AsyncIterable<Frame>): AsyncGenerator<Uint8Array> {
    for await (const { id, hash } of frames) {
      if (!hash) continue;
      yield await payloadOf(store, hash);
      processor.cursor = id;
    }
  }

  /** Subscribes to the input of one run, and gives that run. */
  async function prepare(): Promise<() => Promise<void>> {
    const over = new AbortController();
    const unlisten = onAbort(halted, () => over.abort());
    const { cursor: after, identity } = processor;
    const options = {
      patterns: [`${identity.name}.send`],
      follow: true,
      after,
      onlyNew: !after,
      signal: over.signal,
    };
    const sent = duplex && (await store.read(options));
    const input: TaskInput | undefined = sent
      ? {
          arrived: () => undefined,
          open: () => ({ kind: 'bytes', chunks: payloadsOf(sent), type: 'Unknown' }),
        }
      : undefined;
    const appendItems = async (output: Pipeline) => {
      for await (const item of itemsOf(output))
        if (item !== null) await store.append(draftOf(item));
    };
    return () =>
      processor.run(appendItems, { input, signal: halted }).finally(() => {
        unlisten();
        over.abort();
      });
  }

  return async () => {
    const first = await prepare();
    return async () => {
      for (let run = first; ; run = await prepare()) {
        await run();
        if (restart === 'never') return 'finished';
        await sleep(RESTART_MS, undefined, { signal: halted });
      }
    };
  };
};
