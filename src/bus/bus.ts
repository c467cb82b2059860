import type { Value } from '../value/value.js';

/** Returns false, as a full stream does, if it is far behind. */
export type Subscriber = (topic: string, value: Value) => boolean | void;

/** Publish and subscribe, with no history. */
export interface Bus {
  /** Never waits. False means that a subscriber is far behind, for publishers that can slow down. */
  publish(topic: string, value: Value): boolean;
  /** Resolves once all that was published has reached the other servers, where there are any. */
  flush?(): Promise<void>;
  /** In `pattern`, `*` matches any run of characters. Returns the way to unsubscribe. */
  subscribe(pattern: string, subscriber: Subscriber): () => void;
}

/** The bus within one process. */
export class LocalBus implements Bus {
  readonly #exact = new Map<string, Set<Subscriber>>();
  readonly #wild = new Map<string, Set<Subscriber>>();

  publish(topic: string, value: Value): boolean {
    let keepingUp = true;
    const deliver = (subscriber: Subscriber) => {
      if (subscriber(topic, value) === false) keepingUp = false;
    };
    this.#exact.get(topic)?.forEach(deliver);
    for (const [pattern, group] of this.#wild) if (matches(pattern, topic)) group.forEach(deliver);
    return keepingUp;
  }

  subscribe(pattern: string, subscriber: Subscriber): () => void {
    const groups = pattern.includes('*') ? this.#wild : this.#exact;
    const group = groups.get(pattern) ?? new Set();
    groups.set(pattern, group.add(subscriber));
    return () => group.delete(subscriber) && group.size === 0 && groups.delete(pattern);
  }
}

/** Takes each piece between the stars at its first place, so no pattern can make it backtrack. */
export function matches(pattern: string, topic: string): boolean {
  const [first, ...middle] = pattern.split('*') as [string, ...string[]];
  const last = middle.pop();
  if (last === undefined) return pattern === topic;
  if (!topic.startsWith(first)) return false;
  let at = first.length;
  for (const piece of middle) {
    at = topic.indexOf(piece, at);
    if (at < 0) return false;
    at += piece.length;
  }
  return topic.length - last.length >= at && topic.endsWith(last);
}
