import { millisecondsOf, typeOf, type NuRecord, type Value } from './value.js';

interface FieldTypes {
  string: string;
  bool: boolean;
  int: bigint;
  record: NuRecord;
  any: Value;
  /** In milliseconds. */
  duration: number;
}

/**
 * Reads a record of settings by their types. Null counts as absent. A name that is not among them
 * is an error, since it is most likely a slip; with `lenient` it is passed over.
 */
export function readConfig<const S extends Record<string, keyof FieldTypes>>(
  config: NuRecord | undefined,
  shape: S,
  { lenient = false } = {},
): { [Name in keyof S]?: FieldTypes[S[Name]] } {
  const settings: Record<string, Value> = {};
  for (const [name, value] of config ?? []) {
    const type = Object.hasOwn(shape, name) ? shape[name] : undefined;
    if (!type && !lenient) {
      throw new Error(`there is no setting "${name}"; there are ${Object.keys(shape).join(', ')}`);
    }
    if (!type || value === null) continue;
    if (type !== 'any' && type !== typeOf(value)) {
      throw new TypeError(`the setting "${name}" must be of type ${type}, not ${typeOf(value)}`);
    }
    settings[name] = type === 'duration' ? millisecondsOf(value)! : value;
  }
  return settings as ReturnType<typeof readConfig<S>>;
}
