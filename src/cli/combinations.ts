// Which options need each other, and which exclude each other.

import { UserError } from '../base/errors.js';
import { requireCompanions, type Options } from './options.js';

export function checkServerOptions(argument: string | undefined, options: Options): void {
  const { commands, topic, watch } = options;
  if ([argument, commands, topic].filter((given) => given !== undefined).length > 1) {
    throw new UserError('a script, -c and --topic cannot be used together; give one of them');
  }
  if (commands !== undefined && watch)
    throw new UserError('-c cannot be used with --watch; put the code in a file');
  requireCompanions(options, [
    ['topic', 'store'],
    ['services', 'store'],
    ['expose', 'store'],
    ['watchIgnore', 'watch'],
    ['tlsKey', 'tls'],
    ['redirectHttp', 'tls'],
  ]);
}
