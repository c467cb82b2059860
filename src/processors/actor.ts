import { checkedId, frameToRecord, type Draft, type Frame } from '../store/frame.js';
import { checkedPatterns } from '../store/patterns.js';
import { THRESHOLD } from '../store/store.js';
import { readConfig } from '../value/config.js';
import { toText } from '../value/json.js';
import { collect } from '../value/pipeline.js';
import { isRecord, typeOf, type NuRecord, type Value } from '../value/value.js';
import { authorOf, topicOf } from './lifecycle.js';
import type { Behaviour } from './processor.js';

const MAX_HELD_APPENDS = 10_000;

/** Folds frames into a state, one at a time and in order. */
export const actor: Behaviour = (processor) => {
  const { identity, origin, store, loaded } = processor;
  const shape = { initial: 'any', start: 'string', topics: 'any', pulse: 'int' } as const;
  const {
    initial,
    start = 'new',
    topics = [],
    pulse,
  } = readConfig(loaded.config!, shape, { lenient: true });
  const startId = start === 'new' || start === 'first' ? undefined : checkedId(start);
  const [create, term] = [topicOf(identity, 'create'), topicOf(identity, 'term')];
  const patterns = checkedPatterns([topics].flat().map(toText));
  const draftOf = processor.outputs('.out');
  if (pulse !== undefined && (pulse < 1 || pulse >= 2 ** 31))
    throw new Error('the pulse must be a positive number of milliseconds');
  // Left out, the state takes the default that the closure may have for it.
  let state: Value[] = initial === undefined && loaded.hasDefault ? [] : [initial ?? null];

  /** What a step appends is written with its output, or not at all. False ends the actor. */
  async function step(frame: Frame): Promise<boolean> {
    const held: Draft[] = [];
    const append = (draft: Draft) => {
      if (held.push(processor.signed(draft, frame)) <= MAX_HELD_APPENDS)
        return Promise.resolve(undefined);
      return Promise.reject(new Error(`one step may append at most ${MAX_HELD_APPENDS} frames`));
    };
    const result = checked(
      await processor.run(collect, { args: [frameToRecord(frame), ...state], append }),
    );
    const [out = null, next] = [result?.get('out'), result?.get('next')];
    if (out !== null) held.push(draftOf(out, frame));
    if (held.length > 0) await store.appendAll(held);
    if (next !== undefined) state = [next];
    return next !== undefined;
  }

  return async () => {
    const after = start === 'new' ? processor.cursor : startId;
    const frames = await store.read({
      patterns: patterns.length > 0 ? [...patterns, term] : [],
      follow: true,
      after,
      onlyNew: start === 'new' && after === undefined,
      pulseMs: pulse === undefined ? undefined : Number(pulse),
      signal: processor.halted,
    });
    return async () => {
      for await (const frame of frames) {
        if (processor.halted.aborted || (frame.topic === term && frame.id > origin.id)) break;
        if (
          frame.topic === create ||
          frame.topic === term ||
          authorOf(frame, 'actor') === origin.id
        )
          continue;
        if (frame.topic === THRESHOLD && start === 'new') continue;
        if (frame.ttl !== 'ephemeral') processor.cursor = frame.id;
        if (!(await step(frame))) return 'finished';
      }
      return 'stopped';
    };
  };
};

function checked(result: Value): NuRecord | null {
  if (
    result === null ||
    (isRecord(result) && [...result.keys()].every((key) => key === 'out' || key === 'next'))
  )
    return result;
  const found = isRecord(result) ? `one with ${[...result.keys()].join(', ')}` : typeOf(result);
  throw new TypeError(
    `an actor must return null or a record of \`out\` and \`next\`, not ${found}`,
  );
}
