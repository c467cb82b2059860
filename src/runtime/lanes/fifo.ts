import { execFile, execFileSync } from 'node:child_process';
import { constants, openSync, readSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf, ignore } from '../../base/errors.js';

const readBuffer = Buffer.allocUnsafe(64 * 1024);

/**
 * A named pipe that Nushell writes to and we read. Bytes cross it thirty times faster than the
 * plugin protocol, and the writer doesn't wait for an answer.
 */
export class Fifo {
  /** The bytes are valid only during the call. */
  onBytes: (bytes: Buffer) => void = ignore;
  readonly #fd: number;
  readonly #socket: Socket;
  #leased = false;

  constructor(readonly path: string) {
    // Open for writing too, so that there is never an end of file and no writer waits to open.
    this.#fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    const callback = (length: number) => this.onBytes(readBuffer.subarray(0, length));
    const options = { fd: this.#fd, writable: false, onread: { buffer: readBuffer, callback } };
    this.#socket = new Socket(options).on('error', ignore).resume();
  }

  pause(): void {
    this.#socket.pause();
  }

  resume(): void {
    this.#socket.resume();
  }

  /** Adds a few bytes of our own, unless the pipe is full. */
  write(bytes: Uint8Array): void {
    try {
      if (!this.#socket.destroyed) writeSync(this.#fd, bytes);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
    }
  }

  /** Delivers, before it returns, all that has been written so far. */
  drain(): void {
    if (this.#socket.destroyed) return;
    try {
      let length;
      do {
        length = readSync(this.#fd, readBuffer);
        this.onBytes(readBuffer.subarray(0, length));
      } while (length === readBuffer.length);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
    }
  }

  /** A file whose existence tells the writer, with no round trip, that it may go on. */
  lease(): string {
    if (!this.#leased) writeFileSync(`${this.path}.lease`, '');
    this.#leased = true;
    return `${this.path}.lease`;
  }

  revokeLease(): void {
    if (this.#leased) rmSync(`${this.path}.lease`, { force: true });
    this.#leased = false;
  }

  close(): void {
    this.#socket.destroy();
    this.revokeLease();
    rmSync(this.path, { force: true });
  }
}

const MAX_IDLE = 16;

/** Makes and reuses an engine's pipes. Node cannot make one itself, so they come in lots. */
export class FifoPool {
  readonly #all = new Set<Fifo>();
  readonly #idle: Fifo[] = [];
  #made = 0;
  #making: Promise<void> | undefined;
  #closed = false;

  constructor(
    private readonly folder: string,
    initialCount: number,
  ) {
    const paths = this.#newPaths(initialCount);
    execFileSync('mkfifo', paths);
    this.#add(paths);
  }

  /** A pipe if one is ready. If not, there will be soon. */
  takeNow(): Fifo | undefined {
    if (this.#idle.length === 0) this.#grow().catch(ignore);
    return this.#idle.pop();
  }

  async take(): Promise<Fifo> {
    while (this.#idle.length === 0) await this.#grow();
    return this.#idle.pop()!;
  }

  /** Takes back a pipe that has been drained, and whose writer is done. */
  give(fifo: Fifo): void {
    fifo.onBytes = ignore;
    fifo.resume();
    if (this.#idle.length < MAX_IDLE && !this.#closed) this.#idle.push(fifo);
    else if (this.#all.delete(fifo)) fifo.close();
  }

  close(): void {
    this.#closed = true;
    this.#idle.length = 0;
    for (const fifo of this.#all) fifo.close();
    this.#all.clear();
  }

  #grow(): Promise<void> {
    if (this.#making) return this.#making;
    const paths = this.#newPaths(MAX_IDLE / 2);
    return (this.#making = promisify(execFile)('mkfifo', paths)
      .then(() => this.#add(paths))
      .finally(() => (this.#making = undefined)));
  }

  #newPaths(count: number): string[] {
    return Array.from({ length: count }, () => join(this.folder, `pipe${this.#made++}`));
  }

  #add(paths: string[]): void {
    if (this.#closed) throw new Error('the engine has stopped');
    for (const path of paths) {
      const fifo = new Fifo(path);
      this.#all.add(fifo);
      this.#idle.push(fifo);
    }
  }
}
