import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('../../', import.meta.url);

export const { version: VERSION } = JSON.parse(
  readFileSync(new URL('package.json', root), 'utf8'),
) as { version: string };

/** The folder of the Nushell code that we ship. */
export const EMBEDDED = fileURLToPath(new URL('src/embedded', root));
