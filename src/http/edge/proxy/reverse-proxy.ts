import type { Duplex } from 'node:stream';
import { Agent, buildConnector, type Dispatcher } from 'undici';
import { messageOf } from '../../../base/errors.js';
import type { Exchange } from '../../exchange.js';
import { dropHopByHop, mergeHeaders, type Headers } from '../../response/head.js';
import { MAX_HEADER_BYTES } from '../../listener.js';
import type { Upload } from '../upload.js';
import { Balancer, type Balance } from './balancer.js';
import { forwardedHeaders, forwardedPath, type Rewrites } from './forwarded-request.js';
import { tunnel } from './tunnel.js';

export interface ProxyOptions extends Rewrites {
  targets: URL[];
  balance: Balance;
  timeoutMs: number;
  upload: Upload;
}

const CONNECT_TIMEOUT_MS = 5000;

const connect = buildConnector({ timeout: CONNECT_TIMEOUT_MS });
const agent = new Agent({
  // With no name given, the certificate must be for the target's own name or address.
  connect: (options, callback) => connect({ ...options, servername: undefined }, callback),
  // Our own timer does the timing, since undici's is only good to a second.
  headersTimeout: 0,
  bodyTimeout: 0,
  maxHeaderSize: MAX_HEADER_BYTES,
});
const balancer = new Balancer();

/** Sends the request to one of the targets, and its response back. */
export function reverseProxy(exchange: Exchange, headers: Headers, options: ProxyOptions): void {
  new Relay(exchange, headers, options).tryNextTarget();
}

class Relay implements Dispatcher.DispatchHandler {
  readonly #untried: URL[];
  readonly #timer: NodeJS.Timeout | undefined;
  #target!: URL;
  /** Set once a target has the request. From then on it may act on it, so no other is tried. */
  #sent: Dispatcher.DispatchController | undefined;
  #over = false;

  constructor(
    private readonly exchange: Exchange,
    private readonly headers: Headers,
    private readonly options: ProxyOptions,
  ) {
    this.#untried = [...balancer.order(options.targets, options.balance)];
    const timeOut = () => this.#fail(504, `no answer in ${options.timeoutMs} ms`);
    if (options.timeoutMs > 0) this.#timer = setTimeout(timeOut, options.timeoutMs);
    exchange.onClose(() => this.#stop());
  }

  tryNextTarget(): void {
    const { request, arrival } = this.exchange;
    const { chunks, length } = this.options.upload;
    const target = (this.#target = this.#untried.shift()!);
    const body =
      chunks instanceof Uint8Array ? chunks : { [Symbol.asyncIterator]: () => this.#timed(chunks) };
    const dispatch = {
      origin: target.origin,
      path: forwardedPath(request, target, this.options),
      method: request.method,
      headers: forwardedHeaders(request, this.options, length || undefined),
      body: length === 0 ? null : body,
      upgrade: arrival.upgrade && 'websocket',
      idempotent: false,
      // undici reconnects whenever this changes, and by default it follows the client's `Host`.
      servername: target.hostname,
    };
    agent.dispatch(dispatch as Dispatcher.DispatchOptions, this);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#sent = controller;
    if (this.#over) controller.abort(new Error('the client has left'));
  }

  onResponseStart(_: unknown, status: number, received: object): void {
    if (status < 200) return;
    clearTimeout(this.#timer);
    const { 'content-length': length, ...rest } = mergeHeaders(
      dropHopByHop(received as Headers),
      this.headers,
    );
    try {
      // Node garbles a `content-disposition` that follows the length.
      this.exchange.begin(
        status,
        length === undefined ? rest : Object.assign(rest, { 'content-length': length }),
      );
    } catch (error) {
      this.#fail(502, messageOf(error));
    }
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (this.exchange.write(chunk)) return;
    controller.pause();
    void this.exchange.drained().then(() => controller.resume());
  }

  onResponseEnd(): void {
    this.#over = true;
    this.exchange.end();
  }

  onRequestUpgrade(_: unknown, __: number, received: object, socket: Duplex): void {
    clearTimeout(this.#timer);
    if (this.#over) return void socket.destroy();
    this.#over = true;
    tunnel(this.exchange, mergeHeaders(received as Headers, this.headers), socket);
  }

  onResponseError(_: unknown, error: Error): void {
    if (this.#over) return;
    const reason = messageOf(error);
    if (this.#sent || error.name === 'InvalidArgumentError') return this.#fail(502, reason);
    balancer.skip(this.#target);
    if (this.#untried.length === 0) return this.#fail(502, reason);
    this.exchange.logError(`.reverse-proxy: skipping ${this.#target.origin}: ${reason}`);
    this.tryNextTarget();
  }

  /** The time that an upload takes isn't the target's. */
  async *#timed(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      if (!this.exchange.begun) this.#timer?.refresh();
      yield chunk;
    }
  }

  #fail(status: number, reason: string): void {
    this.#stop();
    this.exchange.logError(`.reverse-proxy: ${this.#target.origin}: ${reason}`);
    this.exchange.refuse(status, undefined, this.headers);
  }

  #stop(): void {
    clearTimeout(this.#timer);
    if (this.#over) return;
    this.#over = true;
    this.#sent?.abort(new Error('the request was given up'));
  }
}
