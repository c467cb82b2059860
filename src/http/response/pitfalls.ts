// The mistakes of docs/pitfalls.md that show in a response itself.

import type { Pipeline } from '../../value/pipeline.js';
import { listOf, type Head, type Headers } from './head.js';

/** A header that a command has put into its output's metadata, which the script may yet drop. */
export interface ExpectedHeader {
  name: string;
  /** What its value starts with. */
  prefix: string;
  onLost(): void;
}

const MAX_EXPECTED_HEADERS = 100;

export class ExpectedHeaders {
  readonly #expected = new Map<string, ExpectedHeader>();

  /** The first call for a header counts, so that `login` speaks for the `cookie set` inside it. */
  add(header: ExpectedHeader): void {
    const key = `${header.name}:${header.prefix}`;
    if (this.#expected.has(key) || this.#expected.size >= MAX_EXPECTED_HEADERS) return;
    this.#expected.set(key, header);
  }

  check(sent: Headers = {}): void {
    for (const header of this.#expected.values()) {
      const isSent = listOf(sent[header.name]).some((value) => value.startsWith(header.prefix));
      if (!isSent) header.onLost();
    }
  }
}

export const TAGS_AS_JSON =
  'a list of tags was sent as JSON; put them into one element, such as DIV, or set content-type if you mean it';

export const NDJSON_FOR_JSON =
  'the client asked for JSON, but a stream is sent as NDJSON; end the pipeline with `collect`, or set content-type if you mean it';

/** A whole list comes from Nushell as its JSON. */
export function isListOfTags(output: Pipeline): boolean {
  return (
    output.kind === 'value' &&
    output.metadata?.contentType === 'application/json' &&
    typeof output.value === 'string' &&
    output.value.startsWith('[{"__html":"')
  );
}

export function asksForJsonAndNotNdjson(accept = ''): boolean {
  return /\bapplication\/json\b/i.test(accept) && !/ndjson/i.test(accept);
}

export function setsContentType(head: Head | undefined): boolean {
  return head !== undefined && 'content-type' in head.headers;
}
