import { newId } from '../base/id.js';
import { toJson } from '../value/json.js';
import type { NuRecord } from '../value/value.js';
import type { LogEvent } from './events.js';

const SECRET_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'set-cookie'];
const REDACTED = '[redacted]';

let last: { event: LogEvent; line: string } | undefined;

/** An event as one line of JSON. All who ask for the same event get the same stamp. */
export function toJsonLine(event: LogEvent): string {
  if (last?.event !== event) last = { event, line: `{"stamp":"${newId()}",${fieldsOf(event)}\n` };
  return last.line;
}

/** The event's JSON, without its opening brace. */
function fieldsOf(event: LogEvent): string {
  if (event.message === 'request') {
    const { request, ...fields } = event;
    return `${JSON.stringify(fields).slice(1, -1)},"request":${toJson(withoutSecrets(request))}}`;
  }
  if (event.message === 'response') {
    for (const name of SECRET_HEADERS) {
      if (name in event.headers)
        event = { ...event, headers: { ...event.headers, [name]: REDACTED } };
    }
  }
  return JSON.stringify(event).slice(1);
}

function withoutSecrets(request: NuRecord): NuRecord {
  const headers = request.get('headers') as NuRecord;
  const secrets = SECRET_HEADERS.filter((name) => headers.has(name));
  if (secrets.length === 0) return request;
  const redacted = new Map(headers);
  for (const name of secrets) redacted.set(name, REDACTED);
  return new Map(request).set('headers', redacted);
}
