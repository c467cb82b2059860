import { ignore } from '../../../base/errors.js';
import { Lru } from '../../../base/lru.js';
import type { Exchange, ResponseTap } from '../../exchange.js';
import type { Arrival } from '../../listener.js';
import { percentDecode, toWire } from '../../request/request.js';
import { backgroundArrival } from './background.js';
import { Entries, urlOf } from './entries.js';
import { addCacheStatus, Entry } from './entry.js';
import { Recording, type Allowance, type Outcome } from './recording.js';

/** What stands behind the cache. */
export interface Origin {
  open(arrival: Arrival): Exchange;
  runScript(exchange: Exchange): void;
}

/** One run of the script whose response may be kept. */
interface Fill {
  url: string;
  key: string;
  /** Its URL was dropped while it ran, so it may tell of what is no longer so. */
  isOutdated: boolean;
  /** Each lets one request go on, and is told whether that may wait again. */
  waiting: Set<(mayWait: boolean) => void>;
  timer?: NodeJS.Timeout;
}

const MAX_WAIT_MS = 5000;
/** The first response may turn out to vary, and the second is then for the right variant. */
const MAX_WAITS = 2;
const UNCACHEABLE_KEYS_BYTES = 4 * 1024 * 1024;
const KEY_OVERHEAD_BYTES = 128;
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY'];

/** A shared HTTP cache (RFC 9111) in front of the script. */
export class ResponseCache {
  hits = 0;
  misses = 0;
  readonly #entries: Entries;
  readonly #allowance: Allowance;
  readonly #fills = new Set<Fill>();
  /** For each key, the fill that other requests wait for. */
  readonly #awaited = new Map<string, Fill>();
  /** Keys whose last response could not be kept, so that it is no use to wait for the next. */
  readonly #uncacheable = new Lru<string, true>(UNCACHEABLE_KEYS_BYTES);

  constructor(capacityBytes: number) {
    this.#entries = new Entries(capacityBytes);
    this.#allowance = { maxEntryBytes: Math.floor(capacityBytes / 8), freeBytes: capacityBytes };
  }

  /** Answers from the cache, or has the script answer. */
  serve(exchange: Exchange, origin: Origin): void {
    const { method, headers } = exchange.request;
    const url = urlOf(exchange.request);
    const isRead = (method === 'GET' || method === 'HEAD') && !exchange.body;
    const isForOrigin =
      headers.has('range') || headers.has('if-match') || headers.has('if-unmodified-since');
    if (isRead && !isForOrigin && !exchange.arrival.upgrade)
      return this.#lookUp(url, exchange, origin, MAX_WAITS);

    if (SAFE_METHODS.includes(method)) exchange.tap = passing('fwd=bypass');
    else this.#dropAfter(url, exchange);
    origin.runScript(exchange);
  }

  /** Drops the entries whose path and query start with `prefix`, on every host. */
  purge(prefix = ''): void {
    const start = percentDecode(toWire(prefix));
    const matches = (url: string) => percentDecode(url).startsWith(start);
    for (const url of this.#entries.urls()) if (matches(url)) this.#entries.deleteUrl(url);
    this.#outdateFills(matches);
  }

  #lookUp(url: string, exchange: Exchange, origin: Origin, waitsLeft: number): void {
    const { request } = exchange;
    const entry = this.#entries.get(url, request);
    if (entry?.isUsable) {
      this.hits++;
      if (!entry.isFresh) this.#refresh(url, exchange, origin);
      return entry.answer(exchange);
    }

    const key = this.#entries.keyOf(url, request);
    const awaited = waitsLeft > 0 && !this.#uncacheable.get(key) && this.#awaited.get(key);
    if (awaited) {
      return this.#wait(awaited, exchange, (mayWait) =>
        this.#lookUp(url, exchange, origin, mayWait ? waitsLeft - 1 : 0),
      );
    }

    this.misses++;
    const { method, headers } = request;
    if (method === 'HEAD' || /\bno-store\b/i.test(headers.get('cache-control') ?? ''))
      exchange.tap = passing('fwd=miss');
    else this.#fill(url, key, exchange);
    origin.runScript(exchange);
  }

  #refresh(url: string, stale: Exchange, origin: Origin): void {
    const key = this.#entries.keyOf(url, stale.request);
    if (this.#awaited.has(key)) return;
    const exchange = origin.open(backgroundArrival(stale));
    this.#fill(url, key, exchange, (outcome) => {
      if (outcome === 'uncacheable') this.#entries.delete(url, exchange.request);
      // Nobody wants the rest, which may be endless.
      if (!(outcome instanceof Entry)) setImmediate(() => exchange.abort());
    });
    origin.runScript(exchange);
  }

  #fill(url: string, key: string, exchange: Exchange, then: (outcome: Outcome) => void = ignore) {
    const { request } = exchange;
    const fill: Fill = { url, key, isOutdated: false, waiting: new Set() };
    this.#fills.add(fill);
    // One with conditions may end in a 304, which is of no use to others.
    const leads =
      !request.headers.has('if-none-match') && !request.headers.has('if-modified-since');
    if (leads && !this.#awaited.has(key)) this.#awaited.set(key, fill);

    exchange.tap = new Recording(exchange, this.#allowance, (outcome) => {
      this.#fills.delete(fill);
      if (outcome instanceof Entry && !fill.isOutdated) {
        this.#entries.set(url, request, outcome);
        this.#uncacheable.delete(key);
      } else if (outcome === 'uncacheable' && leads) this.#markUncacheable(key);
      then(outcome);
      // If its client left too soon, one of those who wait takes its place.
      this.#release(fill, outcome instanceof Entry || (exchange.closed && !exchange.begun));
    });
  }

  #wait(fill: Fill, exchange: Exchange, goOn: (mayWait: boolean) => void): void {
    fill.waiting.add(goOn);
    exchange.onClose(() => fill.waiting.delete(goOn));
    fill.timer ??= setTimeout(() => {
      this.#markUncacheable(fill.key);
      this.#release(fill, false);
    }, MAX_WAIT_MS);
  }

  #release(fill: Fill, mayWaitAgain: boolean): void {
    clearTimeout(fill.timer);
    if (this.#awaited.get(fill.key) === fill) this.#awaited.delete(fill.key);
    if (fill.waiting.size === 0) return;
    // We may be in the midst of writing another response.
    queueMicrotask(() => {
      for (const goOn of fill.waiting) {
        fill.waiting.delete(goOn);
        goOn(mayWaitAgain);
      }
    });
  }

  #markUncacheable(key: string): void {
    this.#uncacheable.set(key, true, key.length + KEY_OVERHEAD_BYTES);
  }

  /** An unsafe request drops its URL unless it is refused (RFC 9111, section 4.4). */
  #dropAfter(url: string, exchange: Exchange): void {
    const drop = (status = 0) => {
      if (status >= 400) return;
      this.#entries.deleteUrl(url);
      this.#outdateFills((other) => other === url);
    };
    exchange.tap = passing('fwd=method', drop);
    // A handler that streams may do its work after the head has gone.
    exchange.onClose(() => drop(exchange.status));
  }

  #outdateFills(matches: (url: string) => boolean): void {
    for (const fill of this.#fills) {
      if (!matches(fill.url)) continue;
      fill.isOutdated = true;
      this.#release(fill, false);
    }
  }
}

/** For a response that is not recorded. */
function passing(cacheStatus: string, onStatus: (status: number) => void = ignore): ResponseTap {
  return {
    onHead(status, headers) {
      addCacheStatus(headers, cacheStatus);
      onStatus(status);
    },
  };
}
