// All that the server and src/embedded/engine say to each other.
//
// Nushell always speaks first. It calls the plugin command `__http-nu KIND ARGUMENTS…`, and its
// thread waits for the answer, so work reaches a thread as the answer to that thread's last call.
//
//   main thread   parsed → (the top level) → loaded → orders → orders → …
//
//   lane          ready ──▶ a Batch ──▶ run a task ──┬─ reply ──────────┬──▶ the next Batch,
//                                          ▲         ├─ pipe, ready ────┤    or null to retire
//                                          │         ├─ failed ─────────┘
//                                          └─────────┴─ a PipedReply, if more tasks wait
//
// A call costs as much as four quick requests, so two things go by named pipe, with no answer:
//
// - A `PipedReply`, in the batch's own pipe. A lane writes one for each task but the batch's last.
//   It then goes on only if the batch's lease is still there, and otherwise says `ready`.
// - A `Note`, in a pipe that all threads share. The server reads that pipe before it acts on any
//   call or reply, so a note always takes effect before whatever its thread does next.

import type { NuRecord, Value } from '../../value/value.js';
import type { PluginCall } from '../plugin/protocol/plugin-call.js';
import type { Declaration } from '../plugin/signature.js';

/** Nushell copies a signature at each call, so this one says as little as it can. */
export const MESSAGE_COMMAND: Declaration = {
  name: '__http-nu',
  description: '',
  input: 'any',
  output: 'any',
  parameters: { args: { type: 'any', count: 'rest', help: '' } },
  examples: [],
};

/** The arguments of each kind of call. */
export interface Messages {
  /** The script has parsed. Answered with the file of a `stor` to start from, or null. */
  parsed: [files: NuRecord[]];
  /** Its top level has given a value of type `kind`. There are `facts` if that can be run. */
  loaded: [kind: string, config: NuRecord | null, facts: Facts | null, jobs: NuRecord[]];
  /** Answered with more orders. `results` has a `value` or an `error` for each of the last ones. */
  orders: [results: NuRecord[]];

  /** The lane has nothing to hand over. A new one names its thread's folder in /proc, and its guest. */
  ready: [lane: bigint, thread?: string, guest?: bigint | null];
  /** The task's output is this call's input. A stream is read to its end before the answer. */
  reply: [lane: bigint, metadata: NuRecord, isJson: boolean];
  /** The task's output is bytes. Answered with the pipe to write them to. */
  pipe: [lane: bigint, metadata: NuRecord];
  /** The task raised an error, or the lane's job was killed and will take no more. */
  failed: [lane: bigint, rendered: string, codes: string[], isKilled: boolean];
  /** Answered with the task's input, as a stream. */
  input: [task: bigint];

  /**
   * Runs an internal command on this call's input, from any thread. Answered with its output. If it
   * succeeds, the file `mark` is made: see accepted-calls.ts.
   */
  call: [name: string, site: CallSite, args: Value[], mark?: string];
  /** Answered with what the closure gives. Nushell checks no types in a call from a plugin. */
  evaluate: [closure: Value, args: Value[]];
}

/** Each answers its call, at once or when there is work for the caller. */
export type Handlers<Kinds extends keyof Messages = keyof Messages> = {
  [Kind in Kinds]: (call: PluginCall, ...args: Messages[Kind]) => unknown;
};

/** What `shortcuts.nu` gathers: two closures as `view ir --json` gives them, and one finding. */
export type Facts = [handler: string, collectors: string, mayTee: boolean];

/** The task that a caller works for, its working folder, and the span of the user's call. */
export type CallSite = [task: bigint | null, folder: string, span: NuRecord];

/** A `call` that wants no answer. */
export type Note = [name: string, site: CallSite, args: Value[], input: Value];

/** A pipe takes this much in one piece, so that the notes of different threads never mix. */
export const MAX_NOTE_BYTES = process.platform === 'linux' ? 4096 : 512;

export type PipedReply = [value: Value, isJson: boolean, metadata: NuRecord];

export interface Batch {
  tasks: NuRecord[];
  /** The id of the last of them. */
  last: bigint;
  takes_text: boolean;
  /** These two are there if it has several tasks. */
  pipe: string | undefined;
  lease: string | undefined;
}

export interface BatchedTask {
  id: bigint;
  args: Value[];
  input: ['none'] | ['value', Value] | ['file', string] | ['stream'];
}

/** The arguments and the result of each kind of order. A job is a row of `job list`. */
export interface OrderKinds {
  spawn: { args: []; result: bigint };
  'list-jobs': { args: []; result: NuRecord[] };
  'list-processes': { args: [jobs: bigint[]]; result: bigint[] };
  kill: { args: [jobs: bigint[]]; result: null };
  'list-tables': { args: []; result: string[] };
  'export-stor': { args: [file: string]; result: null };
}
