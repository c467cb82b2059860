import type { Declaration } from '../plugin/signature.js';

export const PREFIX = '__http-nu ';

/** The plugin commands that only our own Nushell code calls. */
const NAMES = [
  'join',
  'next',
  'reply-text',
  'reply',
  'pipe',
  'failed',
  'input',
  'note',
  'orders',
  'no-lane',
  'kill-trees',
  'exported',
  'parsed',
  'loaded',
  'run-stage',
  'run-parsed',
] as const;

export type InternalName = (typeof NAMES)[number];

/** Nushell copies a signature at each call, so these say as little as they can. */
export const INTERNAL_COMMANDS = NAMES.map((name): Declaration => ({
  name: PREFIX + name,
  description: '',
  input: 'any',
  output: 'any',
  parameters: { args: { type: 'any', count: 'rest', help: '' } },
  examples: [],
}));
