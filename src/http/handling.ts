import { messageOf } from '../base/errors.js';
import { Task, type Failure, type TaskInput, type TaskOwner } from '../runtime/lanes/task.js';
import type { Pipeline } from '../value/pipeline.js';
import type { Value } from '../value/value.js';
import type { Admission, Applicant } from './admission.js';
import type { Exchange } from './exchange.js';
import type { Head, Headers } from './response/head.js';
import { headOf, sendFlow, sendValue } from './response/output.js';
import { NO_BODY } from './request/body.js';
import type { Conversation } from './realtime/conversation.js';

/** Answers in place of the handler's output, with the headers that the script has set. */
export type Takeover = (exchange: Exchange, headers: Headers) => void | Promise<void>;

export interface HandlingOptions {
  admission: Admission;
  submit(task: Task): void;
  /** 0 for none. */
  timeoutMs: number;
  dev: boolean;
}

/** How long a handler may go on after its WebSocket has closed: less if it is only streaming. */
const CODE_GRACE_MS = 3000;
const STREAM_GRACE_MS = 900;

/** One run of the script's closure for one exchange. Commands reach the response through it. */
export class Handling implements TaskOwner, Applicant {
  readonly args: Value[];
  readonly input: TaskInput;
  readonly takesText: boolean;
  readonly task = new Task(this);
  /** What `.response` has said. */
  head: Head | undefined;
  takeover: Takeover | undefined;
  #conversation: Conversation | undefined;
  #parting: AbortController | undefined;
  #timer: NodeJS.Timeout | undefined;
  #running = false;

  constructor(
    readonly exchange: Exchange,
    private readonly options: HandlingOptions,
  ) {
    this.args = [exchange.request.record];
    this.input = exchange.body ?? NO_BODY;
    this.takesText = !exchange.arrival.upgrade;
  }

  /** There is none in `eval`, at a script's top level or in a processor. */
  static of(task: Task | undefined): Handling | undefined {
    return task?.owner instanceof Handling ? task.owner : undefined;
  }

  admit(): void {
    const { timeoutMs } = this.options;
    this.#running = true;
    if (timeoutMs > 0) this.#timer = setTimeout(timeOut, timeoutMs, this, timeoutMs);
    this.options.submit(this.task);
  }

  turnAway(): void {
    this.exchange.refuse(503, 'The server is busy', { 'retry-after': '1' });
  }

  /** The WebSocket that the handler has accepted. */
  get conversation(): Conversation | undefined {
    return this.#conversation;
  }

  /** Aborts when the client of a WebSocket has left, which ends the handler's streams. */
  get parting(): AbortSignal {
    return (this.#parting ??= new AbortController()).signal;
  }

  converse(conversation: Conversation): void {
    clearTimeout(this.#timer);
    this.#conversation = conversation;
    this.exchange.onClose(() => {
      (this.#parting ??= new AbortController()).abort();
      const graceMs = conversation.isSaying ? STREAM_GRACE_MS : CODE_GRACE_MS;
      if (this.#running) this.#timer = setTimeout(() => this.cancel(), graceMs);
    });
  }

  /** Stops the handler, wherever it is. */
  cancel(): void {
    this.task.cancel();
    this.#finish();
  }

  onOutput(output: Pipeline): void | Promise<void> {
    if (this.#conversation) return this.#conversation.sayAll(output).then(() => this.#finish());
    if (this.takeover) void this.#takeOver(this.takeover, headOf(this.head, output)?.headers ?? {});
    else if (output.kind === 'value') {
      this.#finish();
      return sendValue(this.exchange, this.head, output);
    } else return this.#sendFlow(output);
  }

  onFailure({ cause, message }: Failure): void {
    const { exchange } = this;
    const wasAnswered = exchange.begun && !this.#running;
    this.#finish();
    const details = this.options.dev ? `\n\n${message}` : '';
    if (cause === 'unavailable') return exchange.refuse(503, message, { 'retry-after': '1' });
    exchange.logError(message);
    if (this.#conversation) this.#conversation.close(1011);
    else if (wasAnswered) return;
    else if (cause === 'engine')
      exchange.refuse(502, `The script's engine died in request ${exchange.id}${details}`);
    else exchange.refuse(500, `Script error in request ${exchange.id}${details}`);
  }

  async #sendFlow(output: Exclude<Pipeline, { kind: 'value' }>): Promise<void> {
    const { exchange } = this;
    if (exchange.closed || exchange.begun) return this.cancel();
    exchange.onClose(() => this.#running && this.cancel());
    const said = () => {
      this.task.readNotes?.();
      return this.head;
    };
    await sendFlow(exchange, said, output, () => {
      clearTimeout(this.#timer);
      // A stream that was cut short by a failure must not be answered as an empty one.
      if (exchange.begun) throw new Error('the response has already been sent');
    });
    this.#finish();
  }

  async #takeOver(takeover: Takeover, headers: Headers): Promise<void> {
    this.#finish();
    try {
      if (!this.exchange.closed && !this.exchange.begun) await takeover(this.exchange, headers);
    } catch (error) {
      if (this.exchange.closed) return;
      this.exchange.logError(messageOf(error));
      this.exchange.refuse(500);
    }
  }

  #finish(): void {
    if (!this.#running) return;
    this.#running = false;
    clearTimeout(this.#timer);
    this.options.admission.release();
  }
}

function timeOut(handling: Handling, timeoutMs: number): void {
  handling.exchange.logError(`the handler gave no output within --timeout (${timeoutMs} ms)`);
  handling.exchange.refuse(504);
  handling.cancel();
}
