import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('../../', import.meta.url);

export const { version: VERSION } = JSON.parse(
  readFileSync(new URL('package.json', root), 'utf8'),
) as { version: string };

/** The folder of the Nushell code that we ship. */
export const EMBEDDED = fileURLToPath(new URL('src/embedded', root));

/** A compiled module for a worker thread. The caller's own place would do, but for the bundle. */
export function workerModule(path: string): URL {
  return new URL(`dist/${path}`, root);
}
