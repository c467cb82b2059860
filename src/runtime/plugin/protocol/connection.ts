import { connect, type Socket } from 'node:net';
import { deferred, type Deferred } from '../../../base/async.js';
import { asError, ignore } from '../../../base/errors.js';
import { VERSION } from '../../../base/package.js';
import { collect } from '../../../value/pipeline.js';
import { NuError, type Span, type Value } from '../../../value/value.js';
import { MessageSplitter } from './message-splitter.js';
import type { Reader } from './msgpack-reader.js';
import { Writer, type Plain } from './msgpack-writer.js';
import { readPipeline } from './pipeline-codec.js';
import { PluginCall, type CallConnection } from './plugin-call.js';
import { IncomingStream, OutgoingStream, type Wire } from './streams.js';
import { readCustom, readDiagnostic } from './value-codec.js';

export interface ConnectionOptions {
  socketPath: string;
  nuVersion: string;
  signatures: Plain[];
  onCall: (call: PluginCall) => void;
  /** The connection ended, or Nushell sent something that makes no sense. */
  onBroken: (error?: Error) => void;
}

const readBuffer = Buffer.allocUnsafe(256 * 1024);

/** Our end of Nushell's plugin protocol: many calls and streams over one pair of sockets. */
export class Connection implements Wire, CallConnection {
  /** Tells this engine's closures from those of any other, on any server. */
  readonly engine = Math.random();
  readonly #options: ConnectionOptions;
  readonly #incoming: Socket;
  readonly #outgoing: Socket;
  readonly #writer = new Writer();
  readonly #calls = new Set<PluginCall>();
  readonly #questions = new Map<number, Deferred<Value>>();
  readonly #receiving = new Map<number, IncomingStream>();
  readonly #sending = new Map<number, { stream: OutgoingStream; onDrop: () => void }>();
  #lastId = 0;
  #closed = false;

  constructor(options: ConnectionOptions) {
    this.#options = options;
    const splitter = new MessageSplitter((message) => this.#receive(message));
    const callback = (length: number) => {
      try {
        splitter.push(readBuffer.subarray(0, length));
      } catch (error) {
        options.onBroken(asError(error));
      }
      return true;
    };
    // Nushell tells the two sockets apart by the order in which they connect.
    this.#incoming = connect({
      path: options.socketPath,
      onread: { buffer: readBuffer, callback },
    });
    this.#outgoing = connect(options.socketPath);
    this.#incoming.on('error', ignore).on('close', () => options.onBroken());
    this.#outgoing.on('error', ignore).write('\x07msgpack');

    const features = [{ name: 'LocalSocket' }];
    const hello = { protocol: 'nu-plugin', version: options.nuVersion, features };
    this.send((writer) => writer.plain({ Hello: hello }).plain({ Option: { GcDisabled: true } }));
  }

  send(write: (writer: Writer) => unknown): void {
    if (this.#closed) return;
    const before = this.#writer.length;
    try {
      write(this.#writer);
    } catch (error) {
      this.#writer.truncate(before);
      throw error;
    }
    if (before === 0) process.nextTick(this.#flush);
  }

  readonly #flush = () => void this.#outgoing.write(this.#writer.take());

  respond(callId: number, kind: string, payload: Plain): void {
    this.send((writer) =>
      writer.variant('CallResponse').array(2).int(callId).variant(kind).plain(payload),
    );
  }

  askEngine(context: number, call: Plain): Promise<Value> {
    if (this.#closed) return Promise.reject(new Error('the engine has stopped'));
    const id = ++this.#lastId;
    const answer = deferred<Value>();
    this.#questions.set(id, answer);
    this.send((writer) => writer.variant('EngineCall').plain([context, id, call]));
    return answer.promise;
  }

  nextStreamId(): number {
    return ++this.#lastId;
  }

  sendStream(id: number, span: Span, raw: boolean, onDrop: () => void): OutgoingStream {
    const stream = new OutgoingStream(this, id, span, raw);
    this.#sending.set(id, { stream, onDrop });
    return stream;
  }

  receiveStream(id: number): IncomingStream {
    const stream = new IncomingStream(this, id);
    this.#receiving.set(id, stream);
    return stream;
  }

  forget(call: PluginCall): void {
    this.#calls.delete(call);
  }

  /** Fails all that is under way with `reason`. */
  close(reason: Error): void {
    this.#closed = true;
    this.#incoming.destroy();
    this.#outgoing.destroy();
    for (const stream of this.#receiving.values()) stream.end(reason);
    for (const question of this.#questions.values()) question.reject(reason);
    for (const call of this.#calls) call.finish();
  }

  #receive(message: Reader): void {
    const kind = message.variant();
    if (kind === 'Ack') return this.#sending.get(message.number())?.stream.acknowledge();
    if (kind === 'End') return take(this.#receiving, message.number())?.end();
    if (kind === 'Drop') return take(this.#sending, message.number())?.onDrop();
    if (kind !== 'Call' && kind !== 'Data' && kind !== 'EngineCallResponse') return;

    message.length();
    const id = message.number();
    if (kind === 'Call') this.#receiveCall(id, message);
    else if (kind === 'Data') this.#receiving.get(id)?.receive(message);
    else this.#receiveAnswer(take(this.#questions, id)!, message);
  }

  #receiveCall(id: number, message: Reader): void {
    const kind = message.variant();
    if (kind === 'Metadata') return this.respond(id, kind, { version: VERSION });
    if (kind === 'Signature') return this.respond(id, kind, this.#options.signatures);

    const call = new PluginCall(this, id);
    this.#calls.add(call);
    try {
      if (kind === 'CustomValueOp') return this.#describeCustomValue(call, message);
      if (kind !== 'Run') throw new Error(`${kind} is not supported`);
      call.read(message);
    } catch (error) {
      return call.fail(error);
    }
    this.#options.onCall(call);
  }

  /** Our custom values are opaque: they show as their type's name, and support nothing else. */
  #describeCustomValue(call: PluginCall, message: Reader): void {
    message.length();
    message.length();
    const { name } = readCustom(message.field());
    message.field().skip();
    if (message.variant() !== 'ToBaseValue') throw new Error(`a ${name} does not support this`);
    call.answer({ kind: 'value', value: `<${name}>` });
  }

  #receiveAnswer(question: Deferred<Value>, message: Reader): void {
    if (message.variant() === 'Error') return question.reject(new NuError(readDiagnostic(message)));
    const answer = readPipeline(message, this.engine, (id) => this.receiveStream(id).channel);
    if (answer.kind === 'value') question.resolve(answer.value);
    else collect(answer).then(question.resolve, question.reject);
  }
}

function take<K, V>(map: Map<K, V>, key: K): V | undefined {
  const value = map.get(key);
  map.delete(key);
  return value;
}
