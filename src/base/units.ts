const NANOSECONDS = {
  wk: 604_800e9,
  day: 86_400e9,
  hr: 3600e9,
  min: 60e9,
  sec: 1e9,
  ms: 1e6,
  µs: 1e3,
  ns: 1,
};

const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB', 'EB'];

/** As Nushell shows a duration: `1min 30sec`. */
export function durationToText(nanoseconds: bigint): string {
  if (nanoseconds < 0) return `-${durationToText(-nanoseconds)}`;
  const parts: string[] = [];
  for (const [unit, size] of Object.entries(NANOSECONDS)) {
    if (nanoseconds >= size) parts.push(`${nanoseconds / BigInt(size)}${unit}`);
    nanoseconds %= BigInt(size);
  }
  return parts.join(' ') || '0sec';
}

/** As Nushell shows a file size: `1.5 kB`. */
export function filesizeToText(bytes: number): string {
  const power = Math.floor(Math.log10(Math.max(1, Math.abs(bytes))) / 3);
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${BYTE_UNITS[power]}`;
}

function parseQuantity(text: string, units: [RegExp, number][]): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?|\.\d+) *([a-z]*)$/i.exec(text.trim()) ?? [];
  const size = units.find(([names]) => names.test(unit))?.[1];
  return amount && size ? Math.ceil(Number(amount) * size) : undefined;
}

/** Milliseconds from `500ms`, `30s`, `5min` and so on. A bare number is seconds. */
export function parseDuration(text: string): number | undefined {
  return parseQuantity(text, [
    [/^(ms|milliseconds?)$/i, 1],
    [/^(|s|secs?|seconds?)$/i, 1000],
    [/^(m|mins?|minutes?)$/i, 60_000],
    [/^(h|hrs?|hours?)$/i, 3_600_000],
    [/^(d|days?)$/i, 86_400_000],
  ]);
}

/** Bytes from `10MB`, `64kB`, `1GiB` and so on. A bare number is bytes. */
export function parseSize(text: string): number | undefined {
  const multiples = [...'kmgt'].flatMap((prefix, index): [RegExp, number][] => [
    [new RegExp(`^${prefix}b?$`, 'i'), 1000 ** (index + 1)],
    [new RegExp(`^${prefix}ib?$`, 'i'), 1024 ** (index + 1)],
  ]);
  return parseQuantity(text, [[/^(|b|bytes?)$/i, 1], ...multiples]);
}
