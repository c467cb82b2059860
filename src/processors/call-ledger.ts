// What gives each call one answer, however its server ends. A call is noted before it runs, and the
// note goes in the write that answers it. So the next server knows which calls never began, and
// runs those, and which were cut off. It doesn't run them again, since they may have had effects.

import { ignore } from '../base/errors.js';
import type { Frame } from '../store/frame.js';
import type { NoteChanges, SqlStore } from '../store/sql-store.js';
import { record } from '../value/value.js';
import { logFailure, type Environment } from './environment.js';
import type { Processor } from './processor.js';

/** Followed by an action's name, it holds the id of the last call that was taken. */
const CURSOR = 'cursor/';
/** Followed by a call's id, it holds the name of the action that runs it, and its `create` id. */
const RUNNING = 'running/';
const CUT_OFF = 'the server ended while this call was running';

export class CallLedger {
  #unwritten: Frame[] = [];
  #written: Promise<void> = Promise.resolve();

  constructor(private readonly processor: Processor) {}

  /** Resolves when the call may run. Calls are noted in order, and many share a write. */
  take(call: Frame): Promise<void> {
    if (this.#unwritten.push(call) === 1)
      this.#written = this.#written.catch(ignore).then(() => this.#write());
    return this.#written;
  }

  takenUpTo(id: string): NoteChanges {
    return { [CURSOR + this.processor.identity.name]: id };
  }

  async #write(): Promise<void> {
    const { identity, origin, store } = this.processor;
    const calls = this.#unwritten.splice(0);
    const notes = this.takenUpTo(calls.at(-1)!.id);
    for (const { id } of calls) notes[RUNNING + id] = `${identity.name} ${origin.id}`;
    await store.appendAll([], notes);
  }
}

export function answered(callId: string): NoteChanges {
  return { [RUNNING + callId]: null };
}

/** The last call that an action took, unless a release that keeps no notes made it active. */
export async function lastTakenCall(
  store: SqlStore,
  name: string,
  activeId: string,
): Promise<string | undefined> {
  const note = (await store.notes(CURSOR + name)).find((note) => note.name === CURSOR + name);
  return note && note.writtenAt >= activeId ? note.value : undefined;
}

/** Gives an error to each call that an earlier server left running. */
export async function answerCutOffCalls({ store, log }: Environment): Promise<void> {
  const answers = (await store.notes(RUNNING)).map((note) => {
    const callId = note.name.slice(RUNNING.length);
    const [name, originId] = note.value.split(' ') as [string, string];
    logFailure(log, { kind: 'action', name }, `the call ${callId} was cut off by its server's end`);
    const meta = record({ error: CUT_OFF, action_id: originId, frame_id: callId });
    return store.appendAll([{ topic: `${name}.error`, meta }], answered(callId));
  });
  await Promise.all(answers);
}
