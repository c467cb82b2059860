import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { ignore, messageOf } from '../../base/errors.js';

const BEAT_MS = 1000;
const RETRY_MS = 250;
/** We give up on a silent server well before it gives up on us, so two never lead at once. */
const QUERY_TIMEOUT_MS = 5000;
const KEEPALIVES =
  'SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 3; SET tcp_keepalives_count = 3';

interface Events {
  /** Listening, for the first time or again. */
  connected: [];
  notice: [channel: 'frames' | 'bus', payload: string];
  leading: [isLeader: boolean];
  trouble: [message: string];
}

/** The one lasting connection, which hears notices and holds the lead. It is re-made when lost. */
export class Session extends EventEmitter<Events> {
  /** Whether this server wants to be the one that runs the processors. */
  wantsLead = false;
  #client: pg.Client | undefined;
  #closed = false;

  /** `scope` tells apart the stores that share a database. */
  constructor(
    private readonly config: pg.ClientConfig,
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

  async close(): Promise<void> {
    this.#closed = true;
    await this.#client?.end().catch(ignore);
  }

  async #connect(): Promise<pg.Client> {
    const client = (this.#client = new pg.Client({
      ...this.config,
      query_timeout: QUERY_TIMEOUT_MS,
    }));
    client.on('error', ignore).on('notification', ({ channel, payload = '' }) => {
      this.emit('notice', channel === this.channel('bus') ? 'bus' : 'frames', payload);
    });
    await client.connect();
    await client.query(
      `${KEEPALIVES}; LISTEN ${this.channel('frames')}; LISTEN ${this.channel('bus')}`,
    );
    this.emit('connected');
    return client;
  }

  async #keep(first: pg.Client): Promise<void> {
    for (let client: pg.Client | undefined = first; !this.#closed; client = undefined) {
      try {
        await this.#beat((client ??= await this.#connect()));
      } catch (error) {
        if (client && !this.#closed)
          this.emit('trouble', `lost PostgreSQL, and will reconnect: ${messageOf(error)}`);
        this.#client?.end().catch(ignore);
        await sleep(RETRY_MS);
      }
    }
  }

  /** Returns only by throwing. */
  async #beat(client: pg.Client): Promise<never> {
    const lost = new AbortController();
    client.on('end', () => lost.abort());
    let leads = false;
    try {
      for (;;) {
        const sql =
          this.wantsLead && !leads
            ? 'SELECT pg_try_advisory_lock(hashtext($1)) AS won'
            : 'SELECT $1::text';
        const { rows } = await client.query<{ won?: boolean }>(sql, [this.channel('frames')]);
        if (rows[0]!.won) this.emit('leading', (leads = true));
        await sleep(this.wantsLead && !leads ? RETRY_MS : BEAT_MS, undefined, lost).catch(ignore);
      }
    } finally {
      if (leads) this.emit('leading', false);
    }
  }
}
