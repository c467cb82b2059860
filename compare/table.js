// The words in which the cases are written.

/** One case for each line. One that is known to differ ends with `# differs: phrase`. */
export function lines(strings, ...values) {
  const text = String.raw(strings, ...values).trim();
  return text.split(/\s*\n\s*/).map((line) => {
    const [code, phrase] = line.split(' # differs: ');
    return { code, phrase };
  });
}

/** A handler's body, with what to ask it: `{ method, path, headers, body }`. */
export const ask = (code, ...requests) => requests.map((request) => ({ code, request }));

/** The arguments of one run of the program. */
export const invoke = (args, stdin) => ({ args, stdin });

/** Cases that are known to differ. `phrase` quotes docs/migrating.md, without backticks. */
export const differs = (phrase, ...cases) => cases.flat().map((each) => ({ ...each, phrase }));

/** `ignoring` matches differences that would be in most of a group's cases. One case shows each. */
const group =
  (kind) =>
  (area, { args = [], prelude = '', files = {}, ignoring }, ...cases) => ({
    kind,
    area,
    ignoring,
    setup: { args, prelude, files },
    cases: cases.flat(),
  });

/** Nushell expressions, compared by their values. Any error equals any other. */
export const values = group('values');
/** Handlers, compared by their responses. */
export const responses = group('responses');
/** Whole runs, compared by their output and by whether they succeed. */
export const runs = group('runs');
