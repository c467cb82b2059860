import { checkedTopic, InvalidInput } from './frame.js';

const MAX_PATTERNS = 256;

/** Topics and `prefix.*` patterns. None at all selects every frame. */
export type Patterns = string[];

/** Reads patterns, each of which may be several with commas between. */
export function patternsFrom(given: string | string[] = []): Patterns {
  const patterns = [
    ...new Set(
      [given]
        .flat()
        .flatMap((list) => list.split(','))
        .map((one) => one.trim()),
    ),
  ];
  if (patterns.length > MAX_PATTERNS)
    throw new InvalidInput(`give at most ${MAX_PATTERNS} patterns`);
  for (const pattern of patterns) if (pattern !== '*') checkedTopic(pattern.replace(/\.\*$/, ''));
  return patterns.includes('*') ? [] : patterns;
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
