// Python's `%` formatting, which is Jinja's `format`. printj writes the floats. Its integers have
// 32 bits and its strings count UTF-16 units, so those are written here.

import printj from 'printj';
import type { Argument } from './arguments.js';

interface Directive {
  flags: string;
  width: number;
  precision: number | undefined;
  type: string;
}

const DIRECTIVE = /%(?:\(([^)]*)\))?([-+ #0]*)(\d*)(?:\.(\d*))?[hlL]?(.?)/gsu;
const RADIXES: Record<string, number> = { d: 10, i: 10, o: 8, x: 16, X: 16 };
const MAX_PRECISION = 99;
const MAX_WIDTH = 1_000_000;

export function printf(pattern: string, values: Argument[]): string {
  let next = 0;
  return pattern.replace(DIRECTIVE, (written: string, ...parts: (string | undefined)[]) => {
    if (written === '%%') return '%';
    const [key, flags = '', width, precision, type = ''] = parts;
    if (!/[dioxXeEfFgGcs]/.test(type)) throw new Error(`"${written}" is no format directive`);
    if (Number(width) > MAX_WIDTH) throw new Error(`"${written}" is too wide`);
    const value = key === undefined ? values[next++] : values[0]?.fields?.get(key);
    if (!value) throw new Error(`there is no argument for "${written}"`);
    const digits = precision === undefined ? undefined : Number(precision);
    return convert(value, { flags, width: Number(width), precision: digits, type });
  });
}

function convert(value: Argument, directive: Directive): string {
  const { text, number = directive.type === 'c' ? undefined : numberIn(text) } = value;
  const { type, precision } = directive;
  if (type === 's') return pad([...text].slice(0, precision).join(''), directive);
  if (type === 'c')
    return pad(number === undefined ? text : String.fromCodePoint(Number(number)), directive);
  if (number === undefined) throw new Error(`%${type} needs a number, not "${text}"`);
  if (precision !== undefined && precision > MAX_PRECISION)
    throw new Error(`a number has at most ${MAX_PRECISION} digits of precision`);

  const isNegative = number < 0 || Object.is(number, -0);
  const size = isNegative ? -number : number;
  const sign = isNegative ? '-' : (['+', ' '].find((flag) => directive.flags.includes(flag)) ?? '');
  const isWhole = type in RADIXES && Number.isFinite(Number(size));
  const [prefix, digits] = isWhole ? integer(size, directive) : ['', float(size, directive)];
  const isZeroPadded = directive.flags.includes('0') && !directive.flags.includes('-');
  const room = isZeroPadded ? directive.width - sign.length - prefix.length : 0;
  const result = pad(sign + prefix + digits.padStart(room, '0'), directive);
  return /[XEFG]/.test(type) ? result.toUpperCase() : result;
}

/** Numbers from a query or a form are still text. */
function numberIn(text: string): bigint | number | undefined {
  if (/^-?\d+$/.test(text)) return BigInt(text);
  return text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

function integer(size: bigint | number, { flags, precision = 0, type }: Directive) {
  const whole = typeof size === 'bigint' ? size : BigInt(Math.trunc(size));
  const prefix = flags.includes('#') && RADIXES[type] !== 10 ? `0${type}` : '';
  return [prefix, whole.toString(RADIXES[type]).padStart(precision, '0')] as const;
}

function float(number: bigint | number, { flags, precision = 6, type }: Directive): string {
  const size = Number(number);
  if (!Number.isFinite(size)) return size > 0 ? 'inf' : 'nan';
  const form = type.toLowerCase();
  const pattern = `%${flags.includes('#') ? '#' : ''}.${precision}${form}`;
  return printj.sprintf(
    pattern,
    isTieToRoundDown(size, form, precision) ? size * (1 - 2 ** -52) : size,
  );
}

/** JavaScript rounds an exact half up, and printf to the even digit. */
function isTieToRoundDown(size: number, form: string, precision: number): boolean {
  const decimals = form === 'g' ? Math.max(precision - 1, 0) : precision;
  const exact = form === 'f' ? size.toFixed(100) : size.toExponential(100);
  const digits = exact.replace(/e.*/, '');
  const last = digits.indexOf('.') + decimals - 1;
  return /^[02468]50*$/.test(digits.replace('.', '').slice(last));
}

function pad(text: string, { flags, width }: Directive): string {
  const spaces = ' '.repeat(Math.max(width - [...text].length, 0));
  return flags.includes('-') ? text + spaces : spaces + text;
}
