import { listOf, type Headers } from './head.js';

/** Adds the `defaults` that `headers` lacks. `Vary` is a set, so it gets the names of both. */
export function fillDefaults(headers: Headers, defaults: Headers): Headers {
  for (const name in defaults) headers[name] ??= defaults[name]!;
  if (defaults.vary !== undefined && headers.vary !== defaults.vary) {
    const names = [...listOf(headers.vary), ...listOf(defaults.vary)].join().split(',');
    const unique = new Map(names.map((name) => [name.trim().toLowerCase(), name.trim()]));
    headers.vary = [...unique.values()].join(', ');
  }
  return headers;
}
