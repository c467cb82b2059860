// What must hold of the log after the soak.

import assert from 'node:assert/strict';

const on = (log, pattern) => log.filter(({ topic }) => pattern.test(topic));
const idsOf = (frames) => frames.map(({ id }) => id);
const causesOf = (frames) => frames.map(({ meta }) => meta.frame_id);

function partsOf(log) {
  return {
    writes: on(log, /^write\./),
    counts: on(log, /^count\.out$/),
    calls: on(log, /^job\.call$/),
    answers: on(log, /^job\.(response|error)$/),
    ticks: on(log, /^tick\.recv$/),
  };
}

/** Whether the processors and the followers have come past the last write. */
export function isSettled(log, { followers }) {
  const { writes, counts, calls, answers, ticks } = partsOf(log);
  const lastId = idsOf([writes.at(-1), calls.at(-1)]).sort()[1];
  return (
    counts.length >= writes.length &&
    answers.length >= calls.length &&
    ticks.at(-1)?.id > lastId &&
    followers.every((ids) => ids.at(-1) >= lastId)
  );
}

export function checkLog(log, { acknowledged, followers }) {
  const { writes, counts, calls, answers, ticks } = partsOf(log);
  checkAppends([...writes, ...calls], acknowledged);
  for (const ids of followers) checkFollower(ids, idsOf(log));
  checkActor(counts, writes);
  checkAction(answers, calls, on(log, /^job\.effect$/));
  checkService(ticks);
  const failures = on(log, /\.(error|invalid)$/);
  for (const { topic, meta } of failures)
    assert.match(meta.error, /Nushell|engine|server|plugin/, `${topic} has no fault as its cause`);
  return {
    frames: log.length,
    acknowledged: acknowledged.size,
    calls: calls.length,
    callsCutOff: on(log, /^job\.error$/).length,
  };
}

function checkAppends(frames, acknowledged) {
  const keys = new Set(frames.map(({ meta }) => meta.key));
  assert.equal(keys.size, frames.length, 'an append was stored twice');
  const lost = [...acknowledged].filter((key) => !keys.has(key));
  assert.deepEqual(lost, [], 'acknowledged appends were lost');
}

/** The service goes on appending, so either list may be the longer. */
function checkFollower(seen, stored) {
  assert.deepEqual(stored, stored.toSorted());
  const length = Math.min(seen.length, stored.length);
  assert.deepEqual(seen.slice(0, length), stored.slice(0, length), 'a follower saw another log');
}

function checkActor(counts, writes) {
  assert.deepEqual(
    causesOf(counts),
    idsOf(writes),
    'the actor must take each write once, in order',
  );
  for (const [index, { meta }] of counts.entries()) assert.equal(meta.count, index + 1);
}

function checkAction(answers, calls, effects) {
  assert.deepEqual(causesOf(answers).sort(), idsOf(calls), 'each call must have one answer');
  const ran = new Set(causesOf(effects));
  assert.equal(ran.size, effects.length, 'a call ran twice');
  for (const id of causesOf(on(answers, /response$/))) assert.ok(ran.has(id), `${id} never ran`);
}

function checkService(ticks) {
  const lastOfRun = new Map();
  for (const { meta } of ticks) {
    assert.equal(
      meta.n,
      (lastOfRun.get(meta.run) ?? 0) + 1,
      "a service's item is lost or repeated",
    );
    lastOfRun.set(meta.run, meta.n);
  }
}
