/**
 * A Nushell value, without loss. An `int` is a `bigint` and a `float` a `number`; a record is a
 * `Map`, since objects reorder keys such as "1" and mishandle "__proto__".
 */
export type Value =
  null | boolean | bigint | number | string | Uint8Array | Value[] | NuRecord | Tagged;

export type NuRecord = Map<string, Value>;

/** The types that JavaScript has no exact match for. */
export type Tagged =
  | { type: 'date' | 'range' | 'cell-path'; text: string }
  | { type: 'duration' | 'filesize'; amount: bigint }
  | { type: 'glob'; text: string; noExpand: boolean }
  | { type: 'custom'; name: string; data: Uint8Array }
  | { type: 'error'; diagnostic: Diagnostic }
  /** Code means something only to the engine that parsed it, so it travels sealed. */
  | { type: 'closure'; engine: number; sealed: Uint8Array };

export interface Span {
  start: number;
  end: number;
}

export interface Diagnostic {
  msg: string;
  labels: { text: string; span: Span }[];
  code?: string | null;
  help?: string | null;
  inner?: Diagnostic[];
}

/** An error that Nushell raised. It keeps its labels, so that Nushell can show the source. */
export class NuError extends Error {
  constructor(readonly diagnostic: Diagnostic) {
    super(diagnostic.msg);
  }
}

export function isRecord(value: Value | undefined): value is NuRecord {
  return value instanceof Map;
}

export function isTagged(value: Value | undefined): value is Tagged {
  return typeof value === 'object' && value !== null && 'type' in value;
}

/** The type's name, as Nushell spells it. */
export function typeOf(value: Value): string {
  if (value === null) return 'nothing';
  if (typeof value === 'boolean') return 'bool';
  if (typeof value === 'bigint') return 'int';
  if (typeof value === 'number') return 'float';
  if (typeof value === 'string') return 'string';
  if (value instanceof Uint8Array) return 'binary';
  if (Array.isArray(value)) return 'list';
  if (isRecord(value)) return 'record';
  return value.type === 'custom' ? value.name : value.type;
}

/** A record of the fields that are not `undefined`. */
export function record(fields: Record<string, Value | undefined>): NuRecord {
  const result: NuRecord = new Map();
  for (const name in fields) {
    const value = fields[name];
    if (value !== undefined) result.set(name, value);
  }
  return result;
}

export function date(milliseconds: number): Tagged {
  return { type: 'date', text: new Date(milliseconds).toISOString() };
}

export function millisecondsOf(value: Value): number | undefined {
  return isTagged(value) && value.type === 'duration' ? Number(value.amount) / 1e6 : undefined;
}

/** Marks text as markup that needs no escaping. */
export function html(markup: string): NuRecord {
  return record({ __html: markup });
}

/** The markup in a `{__html}` record. */
export function markupOf(value: Value): string | undefined {
  const markup = isRecord(value) ? value.get('__html') : undefined;
  return typeof markup === 'string' ? markup : undefined;
}
