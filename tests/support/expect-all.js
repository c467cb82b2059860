import { expect } from 'vitest';
import { evaluate } from './command.js';

/** Runs each piece of code in one engine, and checks what it gives. */
export async function expectAll(prelude, cases, options) {
  const results = await evaluate(
    `[${cases.map(([code]) => `(try { ${code} } catch {|e| $"error: ($e.msg)" })`).join('\n')}]`,
    { prelude, ...options },
  );
  cases.forEach(([code, expected], at) => expect(results[at], code).toEqual(expected));
}

export const error = (pattern) => expect.stringMatching(new RegExp(`^error: .*${pattern}`, 's'));
