import { quote } from '../../runtime/engine/script.js';
import type { Flag, Parameter } from '../../runtime/plugin/command.js';
import type { Declaration } from '../../runtime/plugin/signature.js';

/** A `def` with the help and signature of a TypeScript command, and a body that fits any type. */
export function stubOf(command: Declaration): string {
  const { name, description, details, input, output, parameters = {}, flags = {} } = command;
  const help = details ? `${description}\n\n${details}` : description;
  return [
    ...help.split('\n').map((line) => `# ${line}`),
    '@category http-nu',
    ...command.examples.map(
      ({ description, code }) => `@example ${quote(description)} ${quote(code)}`,
    ),
    `def ${quote(name)} [`,
    ...Object.entries(parameters).map(parameterOf),
    ...Object.entries(flags).map(flagOf),
    `]: ${input} -> ${output} { do {} }`,
  ].join('\n');
}

function parameterOf([name, { type, count, help }]: [string, Parameter]): string {
  const spelled = count === 'rest' ? `...${name}` : count === 'optional' ? `${name}?` : name;
  return `  ${spelled}: ${type} # ${help}`;
}

function flagOf([name, { type, short, help }]: [string, Flag]): string {
  return `  --${name}${short ? ` (-${short})` : ''}${type ? `: ${type}` : ''} # ${help}`;
}
