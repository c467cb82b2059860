import { randomUUID } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import { messageOf } from '../../base/errors.js';
import { LocalBus } from '../../bus/bus.js';
import type { Value } from '../../value/value.js';
import type { PostgresDatabase } from './database.js';

/** A notice takes under 8,000 bytes. Those of one transaction arrive together and in order. */
const PIECE_LENGTH = 7800;
const CONGESTED_BYTES = 1_000_000;
const MAX_UNSENT_BYTES = 64_000_000;
const NOTIFY = 'SELECT pg_notify($1, piece) FROM unnest($2::text[]) piece';

/** The bus of all servers on one store. What is published while PostgreSQL is away stays local. */
export class SharedBus extends LocalBus {
  readonly #sender = randomUUID();
  #unsent: string[] = [];
  #unsentBytes = 0;
  #sending: Promise<void> = Promise.resolve();
  #received = '';

  constructor(
    private readonly database: PostgresDatabase,
    private readonly onError: (message: string) => void,
  ) {
    super();
    database.session.on('notice', (channel, notice) => channel === 'bus' && this.#receive(notice));
  }

  override publish(topic: string, value: Value): boolean {
    if (this.#unsentBytes > MAX_UNSENT_BYTES)
      this.#report(`${topic} is published faster than it can be sent`);
    else {
      const message = serialize([topic, value]).toString('base64');
      this.#unsentBytes += message.length;
      if (this.#unsent.push(message) === 1) this.#sending = this.#sending.then(() => this.#send());
    }
    return super.publish(topic, value) && this.#unsentBytes < CONGESTED_BYTES;
  }

  flush(): Promise<void> {
    return this.#sending;
  }

  async #send(): Promise<void> {
    const text = this.#unsent.join();
    [this.#unsent, this.#unsentBytes] = [[], 0];
    const count = Math.ceil(text.length / PIECE_LENGTH);
    const pieces = Array.from({ length: count }, (_, index) => {
      return `${this.#sender} ${index} ${count} ${text.slice(index * PIECE_LENGTH, (index + 1) * PIECE_LENGTH)}`;
    });
    await this.database
      .query([NOTIFY, this.database.session.channel('bus'), pieces])
      .catch((error) => this.#report(messageOf(error)));
  }

  #receive(notice: string): void {
    const [sender, index, count, piece = ''] = notice.split(' ');
    if (sender === this.#sender) return;
    this.#received = index === '0' ? piece : this.#received + piece;
    if (Number(index) + 1 < Number(count)) return;
    try {
      for (const message of this.#received.split(',')) {
        super.publish(...(deserialize(Buffer.from(message, 'base64')) as [string, Value]));
      }
    } catch (error) {
      this.#report(messageOf(error));
    }
    this.#received = '';
  }

  #report(reason: string): void {
    this.onError(`the bus lost a value between servers: ${reason}`);
  }
}
