import { messageOf } from '../base/errors.js';
import { fromJson, toJson } from '../value/json.js';
import type { Value } from '../value/value.js';
import { Committer, idAfter } from './committer.js';
import type { Database } from './database.js';
import { checkedTopic, checkedTtl, hashOf, InvalidInput, type Draft, type Frame } from './frame.js';
import { Reader } from './reader.js';
import { frameOf, type FrameRow } from './schema.js';
import * as sql from './statements.js';
import type { ReadOptions, Store } from './store.js';

const SWEEP_EVERY_MS = 1000;
/** Time for a payload that was posted by itself to get its frame. */
const POSTED_GRACE_MS = 3_600_000;
const MAX_META_BYTES = 1_000_000;

/** The store on either back end. */
export class SqlStore implements Store {
  readonly #committer: Committer;
  readonly #reader: Reader;
  #sweeper: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly database: Database) {
    this.#committer = new Committer(database);
    this.#reader = new Reader(database);
  }

  async append(draft: Draft): Promise<Frame> {
    return (await this.appendAll([draft]))[0]!;
  }

  /** Appends all of the frames or none, with no other between them. */
  async appendAll(drafts: Draft[]): Promise<Frame[]> {
    const checked = drafts.map(({ topic, payload, meta, ttl }) => ({
      fields: {
        topic: checkedTopic(topic),
        hash: payload && hashOf(payload),
        meta: storable(meta),
        ttl: checkedTtl(ttl),
      },
      payload,
    }));
    const bytes = drafts.reduce((sum, { payload }) => sum + (payload?.length ?? 0), 0);
    return this.#committer.write(
      (transaction) =>
        checked.map(({ fields, payload }) => {
          if (payload)
            transaction.run(sql.insertPayload(fields.hash!, payload, sql.RELEASE_GRACE_MS));
          return transaction.insert({ id: idAfter(transaction.lastId), ...fields });
        }),
      bytes,
    );
  }

  async import(given: Frame): Promise<void> {
    const frame = { ...given, meta: storable(given.meta) };
    await this.#committer.write((transaction) => {
      transaction.run(sql.deleteFrame(frame.id));
      transaction.insert(frame);
    });
  }

  async get(id: string): Promise<Frame | undefined> {
    return (await this.database.query<FrameRow>(sql.selectFrame(id))).map(frameOf)[0];
  }

  remove(id: string): Promise<void> {
    return this.#committer.write((transaction) => transaction.run(sql.deleteFrame(id)));
  }

  read(options: ReadOptions): Promise<AsyncIterable<Frame>> {
    return this.#reader.read(options);
  }

  async putPayload(payload: Uint8Array): Promise<string> {
    const hash = hashOf(payload);
    const statements = sql.insertPayload(hash, payload, POSTED_GRACE_MS);
    await this.#committer.write((transaction) => transaction.run(statements), payload.length);
    return hash;
  }

  async getPayload(hash: string): Promise<AsyncIterable<Uint8Array> | undefined> {
    const chunkAt = async (position: number) => {
      const [row] = await this.database.query<{ bytes: ArrayBuffer }>(
        sql.selectChunk(hash, position),
      );
      return row && Buffer.from(row.bytes);
    };
    const first = await chunkAt(0);
    async function* chunks(chunk: Buffer | undefined) {
      for (let position = 1; chunk; chunk = await chunkAt(position++)) {
        yield chunk;
        if (chunk.length < sql.CHUNK_BYTES) return;
      }
      throw new Error(`the payload ${hash} was collected while it was being read`);
    }
    return first && chunks(first);
  }

  /** Keeps collecting what has expired. `aheadMs` cuts short the grace of what is there now. */
  async startSweeping(
    onError: (message: string) => void,
    aheadMs = 0,
    failing = false,
  ): Promise<void> {
    try {
      const time = Date.now() + aheadMs;
      while (!this.#closed && (await this.database.query(sql.selectAnyDue(time))).length > 0) {
        await this.#committer.write((transaction) => transaction.run(sql.sweep(time)));
      }
      failing = false;
    } catch (error) {
      if (!failing && !this.#closed)
        onError(`cannot collect what has expired: ${messageOf(error)}`);
      failing = true;
    }
    if (this.#closed) return;
    this.#sweeper = setTimeout(() => void this.startSweeping(onError, 0, failing), SWEEP_EVERY_MS);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#sweeper);
    await this.#committer.settled();
    await this.database.close();
  }
}

/** Meta as it will read back from JSON, so that followers and later readers see the same. */
function storable(meta: Value | undefined): Value | undefined {
  if (meta === undefined || meta === null) return undefined;
  try {
    const json = toJson(meta);
    if (json.length <= MAX_META_BYTES) return fromJson(json);
  } catch (error) {
    throw new InvalidInput(`the meta cannot be stored: ${messageOf(error)}`);
  }
  throw new InvalidInput('the meta is over 1 MB of JSON; put large data in the payload');
}
