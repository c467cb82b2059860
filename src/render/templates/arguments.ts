// The values that a template hands to a filter of ours.

import { STRING } from './tags.js';

export interface Argument {
  /** As the template would print it. */
  text: string;
  /** For an integer or a boolean, a `bigint`. */
  number?: bigint | number;
  fields?: Map<string, Argument>;
  /** None or undefined. */
  isNothing?: boolean;
}

const WORDS: Record<string, Argument> = {
  undefined: { text: '', isNothing: true },
  none: { text: 'none', isNothing: true },
  true: { text: 'true', number: 1n },
  false: { text: 'false', number: 0n },
  inf: { text: 'inf', number: Infinity },
  '-inf': { text: '-inf', number: -Infinity },
  NaN: { text: 'NaN', number: NaN },
};
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', 0: '\0' };
const FIELD = new RegExp(String.raw`^ {4}(${STRING}|[^\s:]+): (.*?),\n(?= {4}[^\s\]}]|\})`, 'gms');
const IN_FULL = { useGrouping: false, maximumSignificantDigits: 21 };

/** Reads what the engine's `pprint` writes, which alone has every integer and float exactly. */
export function parseArgument(printed: string): Argument {
  if (Object.hasOwn(WORDS, printed)) return WORDS[printed]!;
  if (printed.startsWith('"')) return { text: unquote(printed) };
  if (/^-?\d+$/.test(printed)) return { text: printed, number: BigInt(printed) };
  if (/^-?\d/.test(printed)) {
    const digits = Number(printed).toLocaleString('en', IN_FULL);
    return { text: digits.includes('.') ? digits : `${digits}.0`, number: Number(printed) };
  }
  // Strings have their line breaks escaped, so all that are here are layout.
  const text = printed.replace(/,\n *(?=[\]}])|(?<!,)\n */g, '').replace(/\n */g, ' ');
  if (!printed.startsWith('{')) return { text };
  const fields = [...printed.matchAll(FIELD)].map(
    ([, key, value]) => [parseArgument(key!).text, parseArgument(value!)] as const,
  );
  return { text, fields: new Map(fields) };
}

function unquote(quoted: string): string {
  return quoted
    .slice(1, -1)
    .replace(/\\u\{(\w+)\}|\\(.)/g, (_, code: string | undefined, mark: string) =>
      code ? String.fromCodePoint(parseInt(code, 16)) : (ESCAPES[mark] ?? mark),
    );
}

/** From the engine's own conversion to JavaScript, which knows one kind of number and of nothing. */
export function argumentOf(value: unknown): Argument {
  if (typeof value === 'string') return { text: value };
  if (!(value instanceof Map)) return parseArgument(JSON.stringify(value) ?? 'undefined');
  const fields = [...value].map(([key, field]) => [String(key), argumentOf(field)] as const);
  return { text: JSON.stringify(Object.fromEntries(value)), fields: new Map(fields) };
}
