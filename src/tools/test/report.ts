import { styleText } from 'node:util';

/** The end of what a test has written, which is shown if it fails. */
const MAX_OUTPUT_LENGTH = 64 * 1024;
const COLOURS = { ok: 'green', FAIL: 'red', skip: 'yellow' } as const;

/** Prints a line for each test, with the output and the diagnostic of one that fails. */
export class Report {
  readonly counts = { ok: 0, FAIL: 0, skip: 0 };
  #output = '';
  #heading: string | undefined;

  constructor(private readonly out: NodeJS.WriteStream) {}

  /** Its name is printed above its first line, if it has one. */
  beginFile(path: string): void {
    this.#heading = path;
    this.#output = '';
  }

  capture(text: string): void {
    this.#output = (this.#output + text).slice(-MAX_OUTPUT_LENGTH);
  }

  passed(name: string): void {
    this.#line('ok', name);
  }

  ignored(name: string): void {
    this.#line('skip', name);
  }

  failed(name: string, diagnostic: string): void {
    const output = this.#output.trimEnd();
    this.#line('FAIL', name);
    const details = output ? `${diagnostic}\n\nIts output:\n${output}` : diagnostic;
    this.out.write(`\n${details.replace(/^(?=.)/gm, '       ')}\n\n`);
  }

  summarize(): void {
    const { ok, FAIL, skip } = this.counts;
    this.out.write(`\n${ok} passed, ${FAIL} failed${skip > 0 ? `, ${skip} ignored` : ''}\n`);
  }

  #line(outcome: keyof typeof COLOURS, name: string): void {
    if (this.#heading) this.out.write(`${this.#heading}\n`);
    const word = outcome.padEnd(4);
    const hasColours = this.out.isTTY && this.out.hasColors();
    this.out.write(`  ${hasColours ? styleText(COLOURS[outcome], word) : word} ${name}\n`);
    this.counts[outcome]++;
    this.#heading = undefined;
    this.#output = '';
  }
}
