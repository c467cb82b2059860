// The server's half of `rate-limit` in http-nu/middleware. It counts here, for all workers.

import { Lru } from '../base/lru.js';
import { Handling } from '../http/handling.js';
import { RateLimits } from '../http/rate-limits.js';
import { toJson } from '../value/json.js';
import type { Value } from '../value/value.js';
import { defineInternal } from './define.js';

const limits = new RateLimits();
/** How many limiters each engine has made at each place in the script. */
const limitersMade = new Lru<string, number>(4096);

/** Gives a limiter a name that is the same in every worker, and that no other limiter has. */
export const nameLimiter = defineInternal<[enginePid: bigint, place: string]>({
  name: 'name-limiter',
  run(call, [enginePid, place]) {
    // One that is made anew for each request must find its earlier counts.
    if (Handling.of(call.task)) return place;
    const key = `${enginePid} ${place}`;
    return `${place} ${limitersMade.set(key, (limitersMade.get(key) ?? 0) + 1)}`;
  },
});

/** Counts a request. Gives 0 if it may pass, or else the seconds until one may. */
export const rateLimit = defineInternal<
  [limiter: string, count: bigint, windowMs: number, key: Value]
>({
  name: 'rate-limit',
  run(_, [limiter, count, windowMs, key]) {
    const waitMs = limits.take(`${limiter} ${windowMs} ${toJson(key)}`, Number(count), windowMs);
    return BigInt(Math.ceil(waitMs / 1000));
  },
});
