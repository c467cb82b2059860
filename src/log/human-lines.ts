// The text of the `human` format. human.ts decides when and where each line is written.

import { relative } from 'node:path';
import { VERSION } from '../base/package.js';
import { filesizeToText } from '../base/units.js';
import type { Completed, LogEvent, RequestBegan, ResponseBegan, Started } from './events.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Paint = (style: keyof typeof STYLES, text: string) => string;
export const coloured: Paint = (style, text) => `\x1b[${STYLES[style]}m${text}\x1b[0m`;
export const plain: Paint = (_, text) => text;

/** What is known of one request so far. */
export interface Progress {
  at: Date;
  request: RequestBegan;
  response?: ResponseBegan;
  complete?: Completed;
}

/** Shows control characters, and those that reorder text, in place of obeying them. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, (character) =>
    character === '\t' ? '  ' : `\\u{${character.charCodeAt(0).toString(16)}}`,
  );
}

function clock(at: Date): string {
  return `${at.toTimeString().slice(0, 8)}.${String(at.getMilliseconds()).padStart(3, '0')}`;
}

function elapsed(ms: number): string {
  return ms < 10_000 ? `${ms}ms` : `${Math.round(ms / 1000)}s`;
}

function statusStyle(status: number): keyof typeof STYLES {
  return status >= 500 ? 'red' : status >= 400 ? 'yellow' : status >= 300 ? 'cyan' : 'green';
}

const MIN_PATH_WIDTH = 8;
const MAX_PATH_WIDTH = 48;
/** What all but the path takes. */
const FIXED_WIDTH = 66;

/** With `columns`, the path is cut so that the line fits. */
export function requestLine(progress: Progress, paint: Paint, columns?: number): string {
  const { at, request, response, complete } = progress;
  const room = Math.max(MIN_PATH_WIDTH, (columns ?? Infinity) - FIXED_WIDTH);
  const path = printable(request.path);
  const status = response ? String(response.status) : complete ? '---' : '...';
  return [
    paint('dim', clock(at)),
    paint('dim', (request.trusted_ip ?? '-').padEnd(15)),
    paint('bold', request.method.padEnd(7)),
    (path.length > room ? `${path.slice(0, room - 1)}…` : path).padEnd(
      Math.min(room, MAX_PATH_WIDTH),
    ),
    paint(response ? statusStyle(response.status) : 'dim', status),
    elapsed(complete?.duration_ms ?? Date.now() - at.getTime()).padStart(7),
    paint('dim', (complete ? filesizeToText(complete.bytes) : '').padStart(9)),
  ].join(' ');
}

function banner(event: Started, paint: Paint): string {
  const { store, topic, expose, metrics, watch, services, datastar, dev } = event;
  const switches = { watch, services, datastar, rocket: event.datastar_rocket, dev };
  const settings = Object.entries({ store, topic, expose, metrics, ...switches })
    .filter(([, value]) => value)
    .map(([name, value]) => (value === true ? name : `${name} ${printable(String(value))}`));
  const facts = [`Nushell ${event.nu_version}`, `ready in ${event.startup_ms}ms`, ...settings];
  const title = `${paint('bold', `http-nu ${VERSION}`)} on ${paint('cyan', event.address)}`;
  return `${title}\n${paint('dim', facts.join(' · '))}\n`;
}

const MAX_FILES_SHOWN = 3;

function fileList(files: string[]): string {
  const shown = files.slice(0, MAX_FILES_SHOWN).map((file) => relative('', file) || '.');
  const hidden = files.length - shown.length;
  return shown.join(', ') + (hidden > 0 ? ` and ${hidden} more` : '');
}

/** The text of an event that is no stage of a request. */
export function noticeLines(
  event: Exclude<LogEvent, RequestBegan | ResponseBegan | Completed>,
  paint: Paint,
): string {
  const notice = (style: keyof typeof STYLES, label: string, text = '') => {
    const lines = text
      .split(/\r?\n/)
      .map(printable)
      .join(`\n${' '.repeat(13)}`);
    return `${paint('dim', clock(new Date()))} ${paint(style, label)} ${lines}`.trimEnd();
  };
  switch (event.message) {
    case 'started':
      return banner(event, paint);
    case 'print':
      return notice(event.stream ? 'yellow' : 'cyan', event.stream ?? 'print', event.content);
    case 'error':
      return notice(
        'red',
        'error',
        (event.request_id ? `in ${event.request_id}\n` : '') + event.error,
      );
    case 'warning':
      return notice('yellow', 'warning', event.warning);
    case 'changed':
      return notice('dim', 'changed', event.path);
    case 'reloaded':
      return notice('green', 'reloaded', fileList(event.files));
    case 'certificate':
      return notice(
        'green',
        'certificate',
        `${event.domains.join(', ')} until ${event.expires}`.trim(),
      );
    case 'stopping':
      return notice('yellow', 'stopping', `with ${event.inflight} in flight`);
    case 'lagged':
      return notice('yellow', 'lagged', `and dropped ${event.dropped} lines`);
    case 'stop_timed_out':
      return notice('red', 'stopped', 'with requests unfinished');
    default:
      return notice('green', event.message);
  }
}
