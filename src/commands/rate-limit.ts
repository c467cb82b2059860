// The server's half of `rate-limit` in http-nu/middleware. It counts here, for all workers.

import { Lru } from '../base/lru.js';
import { RateLimits } from '../http/rate-limits.js';
import { toJson } from '../value/json.js';
import { millisecondsOf } from '../value/value.js';
import { handlingOf } from './caller.js';
import { defineCommand } from './define.js';

const limits = new RateLimits();
/** How many limiters each engine has made at each place in the script. */
const limitersMade = new Lru<string, number>(4096);

export const nameLimiter = defineCommand({
  name: '__http-nu-limiter',
  description: 'Gives a limiter a name that is the same in every worker, and no other limiter has.',
  input: 'any',
  output: 'string',
  parameters: {
    engine: { type: 'int', help: "The caller's process." },
    place: { type: 'string', help: 'Where the script makes the limiter.' },
  },
  examples: [],
  async run(call) {
    const { engine, place } = call.args;
    // One that is made anew for each request must find its earlier counts.
    if (await handlingOf(call)) return place;
    const key = `${engine} ${place}`;
    return `${place} ${limitersMade.set(key, (limitersMade.get(key) ?? 0) + 1)}`;
  },
});

export const rateLimit = defineCommand({
  name: '__http-nu-rate-limit',
  description: 'Counts a request. Gives 0 if it may pass, or else the seconds until one may.',
  input: 'any',
  output: 'int',
  parameters: {
    limiter: { type: 'string', help: "The limiter's name." },
    count: { type: 'int', help: 'How many requests may pass.' },
    window: { type: 'duration', help: 'In how long.' },
    key: { type: 'any', help: 'Whose request it is.' },
  },
  examples: [],
  run({ args: { limiter, count, window, key } }) {
    const windowMs = millisecondsOf(window)!;
    const waitMs = limits.take(`${limiter} ${windowMs} ${toJson(key)}`, Number(count), windowMs);
    return BigInt(Math.ceil(waitMs / 1000));
  },
});
