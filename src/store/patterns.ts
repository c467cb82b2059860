import { checkedTopic, InvalidInput, isTopic } from './frame.js';

const MAX_PATTERNS = 256;
/** No frame has this topic. It stands for all such names, which a database may not even take. */
const NO_TOPIC = '-';

/** Topics and `prefix.*` patterns. None at all selects every frame. */
export type Patterns = string[];

const split = (given: string | string[]) =>
  [given].flat().flatMap((list) => list.split(',').map((one) => one.trim()));
const stemOf = (pattern: string) => pattern.replace(/\.\*$/, '');

/**
 * Reads patterns, each of which may be several with commas between. One that no frame could match
 * selects nothing, since topics are often made from what a client sent.
 */
export function patternsFrom(given: string | string[] = []): Patterns {
  const patterns = new Set(
    split(given).map((one) => (one === '*' || isTopic(stemOf(one)) ? one : NO_TOPIC)),
  );
  if (patterns.size > MAX_PATTERNS) throw new InvalidInput(`give at most ${MAX_PATTERNS} patterns`);
  return patterns.has('*') ? [] : [...patterns];
}

/** Reads patterns from a setting, where one that no frame could match is a slip. */
export function checkedPatterns(given: string[]): Patterns {
  for (const pattern of split(given)) if (pattern !== '*') checkedTopic(stemOf(pattern));
  return patternsFrom(given);
}

/** Every pattern that selects a topic: `a.b.c` has itself, `a.*` and `a.b.*`. */
export function patternsOf(topic: string): string[] {
  return [topic, ...[...topic.matchAll(/\./g)].map(({ index }) => `${topic.slice(0, index)}.*`)];
}

export function selects(patterns: Patterns, topic: string): boolean {
  const fits = (pattern: string) =>
    pattern.endsWith('*') ? topic.startsWith(pattern.slice(0, -1)) : pattern === topic;
  return patterns.length === 0 || patterns.some(fits);
}
