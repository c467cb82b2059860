// Checks Nushell values against JSON Schema.

import type { ErrorObject, Options, SchemaObject, ValidateFunction } from 'ajv';
import { lazy } from '../../base/async.js';
import { ignore, messageOf } from '../../base/errors.js';
import { Lru } from '../../base/lru.js';
import { asBuffer } from '../../base/text.js';
import { fromJson, toJson } from '../../value/json.js';
import { isRecord, isTagged, type NuRecord, type Value } from '../../value/value.js';

export interface Fault {
  /** A JSON Pointer into the value. */
  path: string;
  message: string;
}

export interface SchemaOptions {
  /** Turn text into the numbers, bools and lists that the schema asks for. */
  coerce: boolean;
  /** Hears of a keyword that means nothing, once for each time the schema is compiled. */
  onWarning: (warning: string) => void;
}

const MAX_FAULTS = 100;
/** Weighed by the schema's length, with this much more for what any compiled schema takes. */
const SCHEMA_WEIGHT = 4096;
const compiled = new Lru<string, ValidateFunction>(512 * SCHEMA_WEIGHT);

const dialect = (load: () => Promise<typeof import('ajv').Ajv>) =>
  lazy(async () => {
    const Ajv = await load();
    return { Ajv, schemaChecker: new Ajv() };
  });
const DRAFT_7 = dialect(async () => (await import('ajv')).Ajv);
const DRAFT_2019 = dialect(async () => (await import('ajv/dist/2019.js')).Ajv2019);
const DRAFT_2020 = dialect(async () => (await import('ajv/dist/2020.js')).Ajv2020);
const formats = lazy(async () => (await import('ajv-formats')).default.default);

/** Gives the value's faults, or else the value, with `coerce` as the schema's types. */
export async function checkSchema(
  value: Value,
  schema: NuRecord,
  options: SchemaOptions,
): Promise<{ value: Value } | { faults: Fault[] }> {
  const key = `${options.coerce} ${toJson(schema)}`;
  const validate =
    compiled.get(key) ??
    compiled.set(
      key,
      await compile(toPlain(schema) as SchemaObject, options),
      key.length + SCHEMA_WEIGHT,
    );

  // Coercion writes to the parent, so the value needs one.
  const root = { data: toPlain(value) };
  const place = { parentData: root, parentDataProperty: 'data' };
  if (validate(root.data, place as never)) {
    return { value: options.coerce ? withCoercions(value, root.data) : value };
  }
  const faults = validate.errors!.slice(0, MAX_FAULTS).map(faultOf);
  validate.errors = null;
  return { faults };
}

async function compile(schema: SchemaObject, { coerce, onWarning }: SchemaOptions) {
  const named = String(schema.$schema);
  const draft = /draft-0\d/.test(named) ? DRAFT_7 : /2019-09/.test(named) ? DRAFT_2019 : DRAFT_2020;
  const [{ Ajv, schemaChecker }, addFormats] = await Promise.all([draft(), formats()]);
  const warn = (warning: unknown) => onWarning(String(warning).replace('strict mode: ', ''));
  const options: Options = {
    allErrors: true,
    ownProperties: true,
    coerceTypes: coerce && 'array',
    validateSchema: false,
    strict: false,
    strictSchema: 'log',
    strictNumbers: true,
    logger: { log: ignore, error: ignore, warn },
  };
  try {
    if (!schemaChecker.validateSchema({ ...schema, $schema: undefined })) {
      throw new Error(
        schemaChecker.errorsText(schemaChecker.errors?.slice(0, 1), { dataVar: 'schema' }),
      );
    }
    // An instance keeps all that it has compiled, so only one for each schema can be freed.
    return addFormats(new Ajv(options)).compile({ ...schema, $async: false });
  } catch (error) {
    throw new Error(`the schema is not valid: ${messageOf(error)}`, { cause: error });
  }
}

function faultOf({ instancePath, params, message = 'is not valid' }: ErrorObject): Fault {
  const field = (params.missingProperty ?? params.additionalProperty) as string | undefined;
  const step = field === undefined ? '' : `/${field.replaceAll('~', '~0').replaceAll('/', '~1')}`;
  const choices = params.allowedValues ? `: ${JSON.stringify(params.allowedValues)}` : '';
  return { path: instancePath + step, message: message + choices };
}

/** Binary is a string of as many characters, and other types are what `to json` makes of them. */
function toPlain(value: Value): unknown {
  if (typeof value === 'bigint') return Number(value);
  if (value instanceof Uint8Array) return asBuffer(value).toString('latin1');
  if (Array.isArray(value)) return value.map(toPlain);
  if (isRecord(value)) {
    return Object.fromEntries(Array.from(value, ([name, field]) => [name, toPlain(field)]));
  }
  return isTagged(value) ? JSON.parse(toJson(value)) : value;
}

/** Takes from `plain` only what coercion changed, so that the rest keeps its exact type and order. */
function withCoercions(value: Value, plain: unknown): Value {
  if (Array.isArray(plain)) {
    const items = Array.isArray(value) ? value : [value];
    return items.map((item, at) => withCoercions(item, plain[at]));
  }
  if (Array.isArray(value)) return withCoercions(value[0]!, plain);
  if (isRecord(value)) {
    const fields = plain as Record<string, unknown>;
    return new Map(
      Array.from(value, ([name, field]) => [name, withCoercions(field, fields[name])]),
    );
  }
  if (plain === toPlain(value)) return value;
  // A JavaScript number cannot hold all the digits of a 64-bit integer.
  if (typeof plain === 'number' && typeof value === 'string' && /^-?[1-9]\d*$/.test(value))
    return fromJson(value);
  if (typeof plain === 'string' && typeof value === 'bigint') return String(value);
  return fromJson(JSON.stringify(plain));
}
