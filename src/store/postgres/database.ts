import pg from 'pg';
import { ignore, messageOf, UserError } from '../../base/errors.js';
import type { Commit, Database, Statement } from '../database.js';
import type { Frame } from '../frame.js';
import { withoutPassword } from '../location.js';
import {
  checkVersion,
  columnsOf,
  FRAME_COLUMNS,
  frameOf,
  schemaFor,
  type FrameRow,
} from '../schema.js';
import { Session } from './session.js';

const KEY = 'text COLLATE "C"';
const SCHEMA = `${schemaFor({ key: KEY, bytes: 'bytea', narrow: '' })}
  -- The last minutes of the log as it was written, for followers on other servers: it also has
  -- the frames that are ephemeral, or that were trimmed or removed before those could look.
  CREATE TABLE http_nu_recent (
    id ${KEY} PRIMARY KEY, topic ${KEY} NOT NULL, hash ${KEY}, meta text, ttl text NOT NULL,
    written_at timestamptz NOT NULL DEFAULT now()
  );
  CREATE INDEX http_nu_recent_age ON http_nu_recent (written_at);
`;
const PAGE_SIZE = 1000;
const pageOf = (table: string) =>
  `(SELECT ${FRAME_COLUMNS} FROM ${table} WHERE id > $1 ORDER BY id LIMIT ${PAGE_SIZE})`;
const TAIL = `SELECT DISTINCT ON (id) * FROM (${pageOf('http_nu_recent')} UNION ALL ${pageOf('http_nu_frames')}) page
  ORDER BY id LIMIT ${PAGE_SIZE}`;
const FORGET = "DELETE FROM http_nu_recent WHERE written_at < now() - interval '5 minutes'";
const RETRY_MS = 250;
const FORGET_EVERY_MS = 30_000;

/** The shared back end. Writers on all servers take turns at one row, which orders their ids. */
export class PostgresDatabase implements Database {
  onFrame: (frame: Frame) => void = ignore;
  #tailing: Promise<void> = Promise.resolve();
  #nextTail: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  readonly #forgetter = setInterval(() => void this.query([FORGET]).catch(ignore), FORGET_EVERY_MS);

  private constructor(
    private readonly pool: pg.Pool,
    readonly session: Session,
    public head: string,
  ) {
    session.on('connected', () => this.#follow());
    session.on('notice', (channel) => channel === 'frames' && this.#follow());
  }

  static async open(url: string): Promise<PostgresDatabase> {
    const config = {
      connectionString: url,
      connectionTimeoutMillis: 10_000,
      keepAlive: true,
      application_name: 'http-nu',
    };
    // A server that freezes in the middle of a commit must not hold up the others for good.
    const pool = new pg.Pool({
      ...config,
      max: 10,
      query_timeout: 60_000,
      idle_in_transaction_session_timeout: 30_000,
    });
    pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
    try {
      const { version, last_id, scope } = await transact(pool, initialize);
      checkVersion(version, withoutPassword(url));
      const database = new PostgresDatabase(pool, new Session(config, scope), last_id);
      await database.session.start();
      return database;
    } catch (error) {
      if (error instanceof UserError) throw error;
      const reason = messageOf(error);
      throw new UserError(
        `cannot open the store ${withoutPassword(url)}: ${reason}; check --store`,
      );
    }
  }

  /** All who ask while one look is under way share the next. */
  catchUp(): Promise<void> {
    return (this.#nextTail ??= this.#tailing.then(() => {
      const tail = this.#tail();
      [this.#nextTail, this.#tailing] = [undefined, tail.catch(ignore)];
      return tail;
    }));
  }

  async query<Row>([sql, ...parameters]: Statement | [string, ...unknown[]]): Promise<Row[]> {
    return (await this.pool.query(sql, parameters)).rows as Row[];
  }

  commit(plan: (lastId: string) => Commit): Promise<void> {
    return transact(this.pool, async (client) => {
      const { rows } = await client.query<{ last_id: string }>(
        'SELECT last_id FROM http_nu_store FOR UPDATE',
      );
      const { statements, frames } = plan(rows[0]!.last_id);
      for (const [sql, ...parameters] of statements) await client.query(sql, parameters);
      if (frames.length === 0) return;
      const columns = FRAME_COLUMNS.split(',').map((_, index) =>
        frames.map((frame) => columnsOf(frame)[index]),
      );
      const remember = `WITH recent AS (INSERT INTO http_nu_recent
        SELECT * FROM unnest($2::text[], $3::text[], $4::text[], $5::text[], $6::text[])) SELECT pg_notify($1, '')`;
      await client.query(remember, [this.session.channel('frames'), ...columns]);
    });
  }

  async close(): Promise<void> {
    clearInterval(this.#forgetter);
    await Promise.all([this.session.close(), this.pool.end()]);
  }

  #follow(): void {
    clearTimeout(this.#retry);
    this.catchUp().catch(() => {
      clearTimeout(this.#retry);
      if (!this.pool.ending) this.#retry = setTimeout(() => this.#follow(), RETRY_MS);
    });
  }

  async #tail(): Promise<void> {
    for (let rows: FrameRow[] | undefined; !rows || rows.length === PAGE_SIZE;) {
      rows = await this.query<FrameRow>([TAIL, this.head]);
      for (const row of rows) {
        this.head = row.id;
        this.onFrame(frameOf(row));
      }
    }
  }
}

async function transact<T>(pool: pg.Pool, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
  const client = await pool.connect();
  try {
    await client.query('BEGIN ISOLATION LEVEL READ COMMITTED');
    const result = await work(client);
    await client.query('COMMIT');
    client.release();
    return result;
  } catch (error) {
    // Closing the connection rolls back, whatever state it is in.
    client.release(true);
    throw error;
  }
}

async function initialize(client: pg.PoolClient) {
  await client.query("SELECT pg_advisory_xact_lock(hashtext('http-nu schema'))");
  const found = await client.query(
    "SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'http_nu_store'",
  );
  if (found.rowCount === 0) await client.query(SCHEMA);
  const state =
    'SELECT version, last_id, left(md5(current_schema()), 12) AS scope FROM http_nu_store';
  return (await client.query<{ version: number; last_id: string; scope: string }>(state)).rows[0]!;
}
