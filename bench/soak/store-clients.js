// Those who write to the store and follow it. Each goes on to another server when one fails.

import { on, once } from 'node:events';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';

const PAUSE_MS = 25;
const FIRST_ID = '0'.repeat(25);

export class Clients {
  /** The keys of the appends that a server has answered. */
  acknowledged = new Set();
  /** The ids that each follower has seen. */
  followers = [[], []];
  #writing = new AbortController();
  #all = new AbortController();
  #writers = [];
  #following = [];
  #lastKey = 0;
  #turn = 0;

  constructor(servers) {
    this.servers = servers;
  }

  start() {
    const { signal } = this.#writing;
    this.#writers = [
      ...['write.http', 'job.call'].map((topic) => repeat(signal, () => this.#append(topic))),
      ...[1, 2].map(() => repeat(signal, () => this.#writeOverWebSocket(signal))),
    ];
    this.#following = this.followers.map((ids) =>
      repeat(this.#all.signal, () => this.#follow(ids)),
    );
  }

  async stopWriting() {
    this.#writing.abort();
    await Promise.all(this.#writers);
  }

  async stop() {
    this.#all.abort();
    await Promise.all([this.stopWriting(), ...this.#following]);
  }

  async get(path) {
    return text(await this.#open(path));
  }

  get #url() {
    return this.servers[this.#turn++ % this.servers.length].url;
  }

  async #open(path) {
    const request = get(this.#url + path, { agent: false, signal: this.#all.signal });
    const [response] = await once(request.on('error', ignore), 'response');
    if (response.statusCode !== 200) throw new Error(await text(response));
    return response;
  }

  async #append(topic) {
    this.acknowledged.add(await this.get(`/append?topic=${topic}&key=${++this.#lastKey}`));
  }

  async #writeOverWebSocket(signal) {
    const socket = new WebSocket(`${this.#url}/ws`).on('error', ignore);
    const answers = on(socket, 'message', { close: ['close'] });
    const send = () => socket.send(String(++this.#lastKey));
    socket.on('open', send);
    const close = () => socket.terminate();
    signal.addEventListener('abort', close);
    try {
      for await (const [key] of answers) {
        this.acknowledged.add(String(key));
        await sleep(4 * PAUSE_MS).then(send);
      }
    } finally {
      signal.removeEventListener('abort', close);
    }
  }

  async #follow(ids) {
    const input = await this.#open(`/follow?after=${ids.at(-1) ?? FIRST_ID}`);
    // A line that was cut off is no id.
    for await (const line of createInterface({ input }))
      if (line.length === FIRST_ID.length) ids.push(line);
  }
}

function ignore() {}

/** A failure is expected here. What counts is what was acknowledged. */
async function repeat(signal, work) {
  while (!signal.aborted) await Promise.all([work().catch(ignore), sleep(PAUSE_MS)]);
}
