import type { WebSocket } from 'ws';
import { Channel } from '../../base/channel.js';
import { itemsOf, type ItemStream, type Pipeline } from '../../value/pipeline.js';
import type { Value } from '../../value/value.js';
import type { Exchange } from '../exchange.js';
import { encodeMessage, onMessage } from './accept.js';

const MAX_UNREAD_MESSAGES = 1024;
const MAX_UNREAD_BYTES = 1024 * 1024;
const MAX_UNSENT_BYTES = 64 * 1024;

/** A WebSocket that a handler holds. Each side runs only a little ahead of the other. */
export class Conversation {
  /** The handler has returned, and its output is being sent. */
  isSaying = false;
  /** Kept until Nushell has read them, so that `.ws | first` loses none for the next `.ws`. */
  readonly #unread: (string | Buffer)[] = [];
  #unreadBytes = 0;
  #reader: Channel<Value> | undefined;

  constructor(
    private readonly socket: WebSocket,
    private readonly exchange: Exchange,
  ) {
    onMessage(socket, (message) => this.#receive(message));
    socket.on('close', () => this.#reader?.end());
  }

  /** The incoming messages, until the client closes or `signal` aborts. */
  listen(signal: AbortSignal): ItemStream {
    this.#reader?.cancel();
    const reader = (this.#reader = new Channel<Value>());
    for (const message of this.#unread) reader.push(message);
    if (this.socket.readyState === this.socket.CLOSED) reader.end();
    signal.addEventListener('abort', () => {
      reader.cancel();
      if (this.#reader === reader) this.socket.resume();
    });
    const onRead = () => {
      if (this.#reader !== reader) return;
      this.#unreadBytes -= this.#unread.shift()?.length ?? 0;
      if (!this.#isFull()) this.socket.resume();
    };
    return { kind: 'items', items: reader, onRead };
  }

  /** Sends one message. Once the socket has closed, that does nothing. */
  async say(value: Value): Promise<void> {
    if (this.socket.readyState !== this.socket.OPEN) return;
    const { bytes, binary } = encodeMessage(value);
    this.exchange.sent += bytes.length;
    const sent = new Promise((resolve) => this.socket.send(bytes, { binary }, resolve));
    if (this.socket.bufferedAmount > MAX_UNSENT_BYTES) await sent;
  }

  /** Sends the handler's output, and closes. */
  async sayAll(output: Pipeline): Promise<void> {
    this.isSaying = true;
    for await (const item of itemsOf(output)) if (item !== null) await this.say(item);
    this.close(1000);
  }

  close(code: number, reason?: string): void {
    this.socket.close(code, reason);
    // The peer's answer may be behind messages that nobody will read.
    this.socket.resume();
  }

  #isFull(): boolean {
    return this.#unread.length >= MAX_UNREAD_MESSAGES || this.#unreadBytes >= MAX_UNREAD_BYTES;
  }

  #receive(message: string | Buffer): void {
    const isHeard = this.#reader?.open && this.socket.readyState === this.socket.OPEN;
    // To pause for a handler that never listens would hide the client's close from us.
    if (this.#isFull() && !isHeard) return;
    this.#unread.push(message);
    this.#unreadBytes += message.length;
    this.#reader?.push(message);
    if (this.#isFull() && isHeard) this.socket.pause();
  }
}
