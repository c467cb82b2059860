import type { Duplex } from 'node:stream';
import { ignore } from '../../../base/errors.js';
import type { Exchange } from '../../exchange.js';
import type { Headers } from '../../response/head.js';
import { http1Head } from '../../response/write-head.js';
import { CLOSE_CODES, CLOSE_PATIENCE_MS } from '../../realtime/accept.js';

/** Joins the client's connection to a target that has accepted its WebSocket. */
export function tunnel(exchange: Exchange, headers: Headers, target: Duplex): void {
  const client = exchange.switchProtocols(headers);
  client.write(http1Head(101, headers), 'latin1');

  const frames = new FrameBoundaries();
  target.on('data', (chunk: Buffer) => {
    exchange.sent += chunk.length;
    frames.pass(chunk);
  });
  target.pipe(client).pipe(target);
  target.on('error', ignore).on('close', () => client.destroySoon());
  exchange.onClose(() => target.destroy());

  exchange.onInterrupt((why) => {
    target.unpipe(client);
    const code = CLOSE_CODES[why];
    // In the middle of a frame, a close would be taken for that frame's data.
    if (frames.isBetween) client.write(Buffer.from([0x88, 2, code >> 8, code & 0xff]));
    client.end();
    setTimeout(() => client.destroy(), CLOSE_PATIENCE_MS).unref();
  });
}

/** Follows a server's WebSocket frames just far enough to know where each one ends. */
export class FrameBoundaries {
  #header: number[] = [];
  #payloadLeft = 0;

  get isBetween(): boolean {
    return this.#header.length === 0 && this.#payloadLeft === 0;
  }

  pass(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length;) {
      const skipped = Math.min(this.#payloadLeft, chunk.length - at);
      this.#payloadLeft -= skipped;
      at += skipped;
      if (at < chunk.length) this.#passHeaderByte(chunk[at++]!);
    }
  }

  #passHeaderByte(byte: number): void {
    if (this.#header.push(byte) < 2) return;
    const [, second, ...extended] = this.#header;
    const short = second! & 0x7f;
    if (extended.length < (short === 127 ? 8 : short === 126 ? 2 : 0)) return;
    this.#payloadLeft =
      short < 126 ? short : extended.reduce((length, next) => length * 256 + next);
    this.#header = [];
  }
}
