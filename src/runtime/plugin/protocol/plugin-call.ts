import type { Pipeline } from '../../../value/pipeline.js';
import { whole } from '../../../value/pipeline.js';
import { isTagged, type Span, type Value } from '../../../value/value.js';
import type { Reader } from './msgpack-reader.js';
import type { Plain } from './msgpack-writer.js';
import { readPipeline, writePipeline, type ReceivedPipeline } from './pipeline-codec.js';
import { diagnosticOf, type IncomingStream, type OutgoingStream } from './streams.js';
import { readList, readSpan, readValue, writeDiagnostic, writeValue } from './value-codec.js';

/** What a call needs of its connection. */
export interface CallConnection {
  readonly engine: number;
  respond(callId: number, kind: string, payload: Plain): void;
  askEngine(callId: number, question: Plain): Promise<Value>;
  nextStreamId(): number;
  sendStream(id: number, span: Span, raw: boolean, onDrop: () => void): OutgoingStream;
  receiveStream(id: number): IncomingStream;
  forget(call: PluginCall): void;
}

/** One run of one of our commands. Its Nushell thread waits until it is answered. */
export class PluginCall {
  name = '';
  /** Where its errors point, and where its output seems to come from. */
  head: Span = { start: 0, end: 0 };
  positional: Value[] = [];
  named: [name: string, value: Value][] = [];
  input: ReceivedPipeline = whole(null);
  inputStream: IncomingStream | undefined;
  /** Its output stream failed, and the reader went on as if the error were one more item. */
  onIgnoredError: ((error: unknown) => Promise<void>) | undefined;

  #answered = false;
  #output: OutgoingStream | undefined;
  #finished: AbortController | undefined;
  #isFinished = false;
  #keepsInput = false;

  constructor(
    private readonly connection: CallConnection,
    private readonly id: number,
  ) {}

  /** Fills the call from a `Run` message. */
  read(reader: Reader): void {
    const { engine } = this.connection;
    reader.length();
    this.name = reader.field().string();
    reader.field().length();
    this.head = readSpan(reader.field());
    this.positional = readList(reader.field(), () => readValue(reader, engine));
    this.named = readList(reader.field(), () => {
      reader.length();
      reader.length();
      const name = reader.field().string();
      reader.field().skip();
      return [name, reader.nil() ? true : readValue(reader, engine)];
    });
    this.input = readPipeline(reader.field(), engine, (id) => {
      this.inputStream = this.connection.receiveStream(id);
      return this.inputStream.channel;
    });
  }

  /** Aborts when the call is over: answered, its output ended or dropped, or the engine gone. */
  get signal(): AbortSignal {
    this.#finished ??= new AbortController();
    if (this.#isFinished) this.#finished.abort();
    return this.#finished.signal;
  }

  /** An environment variable of the caller, or null. */
  env(name: string): Promise<Value> {
    return this.connection.askEngine(this.id, { GetEnvVar: name });
  }

  /** Has Nushell call one of its own closures. */
  evaluate(closure: Value, args: Value[]): Promise<Value> {
    const { head, connection } = this;
    if (!isTagged(closure) || closure.type !== 'closure') throw new TypeError('that is no closure');
    const sealed: Plain = (writer) => writer.raw(closure.sealed);
    const positional = args.map(
      (arg): Plain =>
        (writer) =>
          writeValue(writer, arg, head, connection.engine),
    );
    return connection.askEngine(this.id, {
      EvalClosure: {
        closure: { item: sealed, span: { ...head } },
        positional,
        input: 'Empty',
        redirect_stdout: true,
        redirect_stderr: false,
      },
    });
  }

  /** Lets the input stream flow on after the answer. Returns the way to stop it. */
  keepInput(): () => void {
    this.#keepsInput = true;
    return () => this.inputStream?.channel.cancel();
  }

  answer(output: Pipeline, span = this.head): void {
    if (this.#answered) return;
    const { connection } = this;
    const streamId = output.kind === 'value' ? 0 : connection.nextStreamId();
    try {
      connection.respond(this.id, 'PipelineData', (writer) =>
        writePipeline(writer, output, { span, engine: connection.engine, streamId }),
      );
    } catch (error) {
      return this.fail(error);
    }
    this.#answered = true;
    if (output.kind === 'value') return this.finish();
    const finish = () => this.finish();
    this.#output = connection.sendStream(streamId, span, output.kind === 'bytes', finish);
    if (output.kind === 'items') this.#output.onRead = output.onRead;
    this.#output.onIgnoredError = this.onIgnoredError;
    void this.#output.pump(output.kind === 'bytes' ? output.chunks : output.items).then(finish);
  }

  /** Raises an error in the caller, or in its output stream if that has begun. */
  fail(error: unknown): void {
    if (!this.#answered) {
      this.connection.respond(this.id, 'Error', (writer) =>
        writeDiagnostic(writer, diagnosticOf(error, this.head)),
      );
    }
    this.#output?.end(error as Error);
    this.finish();
  }

  finish(): void {
    if (this.#isFinished) return;
    this.#isFinished = this.#answered = true;
    this.#output?.end();
    if (!this.#keepsInput) this.inputStream?.channel.cancel(new Error('the call was cut short'));
    this.#finished?.abort();
    this.connection.forget(this);
  }
}
