import { messageOf } from '../../base/errors.js';
import { textOrBytes } from '../../base/text.js';
import { fromJson } from '../../value/json.js';
import type { NuRecord, Value } from '../../value/value.js';
import { Abort } from '../abort.js';
import { alreadyConsumed, type RequestBody } from './body.js';
import { decodeText, parseHeader, type Parameterized } from './content.js';
import { MULTIPART, parseForm, parseMultipart, URL_ENCODED } from './forms/form.js';

export const BODY_FORMATS = ['json', 'form', 'text', 'binary'] as const;
export type BodyFormat = (typeof BODY_FORMATS)[number];

export interface BodyOptions {
  /** By default, what the content type says. */
  format?: BodyFormat | undefined;
  /** Where the files of a multipart form go. By default they stay in memory. */
  folder?: string | undefined;
}

/** Each takes up to 300 bytes of the server's heap, for as few as 3 of the body. */
const MAX_JSON_VALUES = 2_000_000;

/** A form whose files went to disk cannot be read again, so its fields are remembered. */
const savedForms = new WeakMap<RequestBody, Promise<NuRecord>>();

/** A request's body as a value. What the client got wrong is thrown as an `Abort`. */
export async function parseBody(
  body: RequestBody | undefined,
  headers: Map<string, string>,
  options: BodyOptions,
): Promise<Value> {
  const type = parseHeader(headers.get('content-type'));
  const format = options.format ?? formatOf(type);
  const coding = headers.get('content-encoding')?.toLowerCase() || 'identity';
  if (coding !== 'identity' && options.format !== 'binary') {
    const refusal = `The content encoding ${JSON.stringify(coding)} is not supported`;
    throw new Abort(415, refusal, { 'accept-encoding': 'identity' });
  }
  if (body && format === 'form' && type.value === MULTIPART) {
    if (options.folder !== undefined && !savedForms.has(body)) {
      const chunks = body.reclaim();
      if (!chunks) throw alreadyConsumed();
      savedForms.set(body, parseMultipart(chunks, type, options.folder));
    }
    if (savedForms.has(body)) return savedForms.get(body)!;
  }

  const bytes = (await body?.whole()) ?? Buffer.alloc(0);
  const text = () => decodeText(bytes, type.parameters.get('charset')).replace(/^\uFEFF/, '');
  switch (format) {
    case 'json':
      return parseJson(text());
    case 'form':
      return parseForm(bytes, type);
    case 'text':
      return text();
    case 'binary':
      return bytes;
    default:
      return bytes.length === 0 ? null : textOrBytes(bytes);
  }
}

function formatOf({ value, parameters }: Parameterized): BodyFormat | undefined {
  if (value === '') return undefined;
  if (/[/+]json$/.test(value)) return 'json';
  if (value === URL_ENCODED || value === MULTIPART) return 'form';
  const isText = /^text\/|[/+-](xml|yaml|toml|ndjson|jsonl|javascript|graphql|sql)$/.test(value);
  return isText || (parameters.has('charset') && !value.endsWith('/octet-stream'))
    ? 'text'
    : 'binary';
}

/** Counts what opens or follows a value, outside strings. */
function hasTooManyValues(json: string): boolean {
  if (json.length <= MAX_JSON_VALUES) return false;
  let [count, inString] = [0, false];
  for (let at = 0; at < json.length && count <= MAX_JSON_VALUES; at++) {
    const character = json[at];
    if (character === '"') inString = !inString;
    else if (character === '\\') at++;
    else if (!inString && (character === ',' || character === '[' || character === '{')) count++;
  }
  return count > MAX_JSON_VALUES;
}

function parseJson(text: string): Value {
  if (hasTooManyValues(text)) throw new Abort(413, `The JSON has over ${MAX_JSON_VALUES} values`);
  try {
    return fromJson(text);
  } catch (error) {
    throw new Abort(400, `The body is not valid JSON: ${text ? messageOf(error) : 'it is empty'}`);
  }
}
