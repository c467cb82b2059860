import { messageOf } from '../base/errors.js';
import { frameToRecord, type Draft, type Frame } from '../store/frame.js';
import { collect, type Pipeline } from '../value/pipeline.js';
import { record, type Value } from '../value/value.js';
import { topicOf } from './lifecycle.js';
import type { Behaviour } from './processor.js';

/** Further calls wait in the store. */
const MAX_PARALLEL = 256;

/** Answers each call by itself, all at once. */
export const action: Behaviour = (processor) => {
  const { identity, store, halted } = processor;
  const [calls, term] = [`${identity.name}.call`, topicOf(identity, 'term')];
  const draftOf = processor.outputs('.response');

  async function answer(call: Frame): Promise<void> {
    const append = (draft: Draft) => store.append(processor.signed(draft, call));
    try {
      const value = await processor.run(resultOf, { args: [frameToRecord(call)], append });
      await store.append(draftOf(value, call));
    } catch (error) {
      await append({ topic: `${identity.name}.error`, meta: record({ error: messageOf(error) }) });
    }
  }

  return async () => {
    const after = processor.cursor;
    const frames = await store.read({
      patterns: [calls, term],
      follow: true,
      after,
      onlyNew: !after,
      signal: halted,
    });
    return async () => {
      const running = new Set<Promise<unknown>>();
      for await (const frame of frames) {
        if (halted.aborted || frame.topic === term) break;
        if (frame.topic !== calls) continue;
        processor.cursor = frame.id;
        const answered: Promise<unknown> = answer(frame)
          .catch((error) => processor.report(error))
          .finally(() => running.delete(answered));
        if (running.add(answered).size >= MAX_PARALLEL) await Promise.race(running);
      }
      return 'stopped';
    };
  };
};

/** A stream of one item counts as that item. */
async function resultOf(output: Pipeline): Promise<Value> {
  const value = await collect(output);
  return output.kind === 'items' && (value as Value[]).length === 1
    ? (value as Value[])[0]!
    : value;
}
