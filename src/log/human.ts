import type { LogEvent } from './events.js';
import { coloured, noticeLines, plain, requestLine, type Progress } from './human-lines.js';

export interface Terminal {
  readonly columns: number;
  readonly rows: number;
}

const REDRAW_MS = 100;

/**
 * The format for people. A request gets its line when it is complete. On a terminal, those still
 * in flight are listed below the finished ones, and redrawn as they go on.
 */
export class HumanFormat {
  readonly #inFlight = new Map<string, Progress>();
  #liveLines = 0;
  #redraw: NodeJS.Timeout | undefined;

  constructor(
    private readonly write: (text: string) => void,
    private readonly terminal?: Terminal,
  ) {}

  show(event: LogEvent): void {
    const paint = this.terminal ? coloured : plain;
    if (event.message === 'request') {
      this.#inFlight.set(event.request_id, { at: new Date(), request: event });
    } else if (event.message === 'response') {
      this.#inFlight.get(event.request_id)!.response = event;
    } else if (event.message === 'complete') {
      const progress = { ...this.#inFlight.get(event.request_id)!, complete: event };
      this.#inFlight.delete(event.request_id);
      this.#print(requestLine(progress, paint, this.terminal?.columns));
    } else {
      this.#print(noticeLines(event, paint));
    }
    this.#redrawSoon();
  }

  #print(text: string): void {
    this.write(`${this.#eraseLive()}${text}\n`);
  }

  #eraseLive(): string {
    const count = this.#liveLines;
    this.#liveLines = 0;
    return count > 0 ? `\r\x1b[${count}A\x1b[J` : '';
  }

  #redrawSoon(): void {
    const { terminal } = this;
    if (!terminal || this.#redraw || this.#inFlight.size === 0) return;
    this.#redraw = setTimeout(() => {
      this.#redraw = undefined;
      this.#drawLive(terminal);
      this.#redrawSoon();
    }, REDRAW_MS).unref();
  }

  #drawLive({ columns, rows }: Terminal): void {
    const shown = [...this.#inFlight.values()].slice(-Math.max(1, Math.floor(rows / 2)));
    const lines = shown.map((progress) => requestLine(progress, coloured, columns));
    const hidden = this.#inFlight.size - shown.length;
    if (hidden > 0) lines.push(coloured('dim', `and ${hidden} more in flight`));
    // With wrapping off, each takes exactly one row, however narrow the terminal is.
    this.write(`${this.#eraseLive()}\x1b[?7l${lines.map((line) => `${line}\n`).join('')}\x1b[?7h`);
    this.#liveLines = lines.length;
  }
}
