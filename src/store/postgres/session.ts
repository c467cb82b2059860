import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { settlesWithin } from '../../base/async.js';
import { ignore, messageOf } from '../../base/errors.js';
import type { Connector } from './connector.js';

const BEAT_MS = 250;
const QUERY_TIMEOUT_MS = 5000;
/** PostgreSQL lets go of a silent server, and so of its lock, after about 20 seconds. */
const KEEPALIVES =
  'SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3';

/** Is called over and over. It must ask the database something, so that silence is noticed. */
type Beat = (client: pg.Client) => Promise<unknown>;

interface Events {
  /** Listening, for the first time or again. */
  connected: [];
  lost: [reason: string];
  notice: [channel: 'frames' | 'bus', payload: string];
}

/** The one lasting connection, which hears notices and holds the lead. It is re-made when lost. */
export class Session extends EventEmitter<Events> {
  #beat: Beat = (client) => client.query('SELECT');
  #wake = ignore;
  #client: pg.Client | undefined;
  #closed = false;

  /** `scope` tells apart the stores that share a database. */
  constructor(
    private readonly connector: Connector,
    private readonly scope: string,
  ) {
    super();
  }

  channel(name: 'frames' | 'bus'): string {
    return `http_nu_${name}_${this.scope}`;
  }

  async start(): Promise<void> {
    void this.#keep(await this.#connect());
  }

  /** The first of the new beats comes at once. */
  setBeat(beat: Beat): void {
    this.#beat = beat;
    this.#wake();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#client?.end().catch(ignore);
  }

  async #connect(): Promise<pg.Client> {
    const client = await this.connector.connect({ query_timeout: QUERY_TIMEOUT_MS });
    this.#client = client.on('notification', ({ channel, payload = '' }) => {
      this.emit('notice', channel === this.channel('bus') ? 'bus' : 'frames', payload);
    });
    await client.query(
      `${KEEPALIVES}; LISTEN ${this.channel('frames')}; LISTEN ${this.channel('bus')}`,
    );
    this.emit('connected');
    return client;
  }

  async #keep(first: pg.Client): Promise<void> {
    for (let client: pg.Client | undefined = first; !this.#closed; client = undefined) {
      try {
        await this.#keepBeating((client ??= await this.#connect()));
      } catch (error) {
        if (client && !this.#closed) this.emit('lost', messageOf(error));
      }
      this.#client?.end().catch(ignore);
      await sleep(BEAT_MS);
    }
  }

  async #keepBeating(client: pg.Client): Promise<void> {
    let failure: Error | undefined;
    client.on('error', (error) => {
      failure ??= error;
      this.#wake();
    });
    while (!this.#closed) {
      const woken = new Promise<void>((resolve) => (this.#wake = resolve));
      await this.#beat(client);
      await settlesWithin(BEAT_MS, woken);
      if (failure) throw failure;
    }
  }
}
