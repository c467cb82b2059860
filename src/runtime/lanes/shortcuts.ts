// The two optimisations that look at a script. Neither changes a result, and any doubt turns them
// off. src/embedded/engine/shortcuts.nu gathers their facts.

import type { Span } from '../../value/value.js';
import type { Facts } from './contract.js';

export interface Shortcuts {
  /**
   * The closure cannot tell a short byte stream from the value that it collects to, which spares
   * each request about 70 µs.
   */
  takesInputWhole: boolean;
  /**
   * A stream with the input's span is the input, and nobody else reads it. An upload can then go
   * to its target without passing through Nushell, several times faster. Only `tee` breaks this.
   */
  knowsInputBySpan: boolean;
}

type Operands = Record<string, unknown>;
type Instruction = string | Record<string, Operands>;

interface CompiledClosure {
  span: Span;
  ir_block: { instructions: Instruction[] };
}

export function inspect([handler, collectors, mayTee]: Facts): Shortcuts & { span: Span } {
  const closure = JSON.parse(handler) as CompiledClosure;
  const collectorIds = instructionsOf(JSON.parse(collectors) as CompiledClosure)
    .filter(([name]) => name === 'Call')
    .map(([, operands]) => operands.decl_id);
  return {
    span: closure.span,
    takesInputWhole: neverStreamsInput(instructionsOf(closure), collectorIds),
    knowsInputBySpan: !mayTee,
  };
}

function instructionsOf(closure: CompiledClosure): [name: string, operands: Operands][] {
  return closure.ir_block.instructions.map((instruction) =>
    typeof instruction === 'string' ? [instruction, {}] : Object.entries(instruction)[0]!,
  );
}

/** These touch no register but those that they name, and jump only to their `index`. */
const UNDERSTOOD =
  /^(Load\w+|Push\w+|Redirect(Out|Err)|(Follow|Clone)CellPath|BinaryOp|Not|StringAppend|ListPush|RecordInsert|Collect|Drop|Span|Call|Match|BranchIf|Jump)$/;

/** The input starts in register 0. Every path must collect, overwrite or drop it before other use. */
function neverStreamsInput(instructions: [string, Operands][], collectorIds: unknown[]): boolean {
  const reachable = new Set([0]);
  for (const index of reachable) {
    const [name, operands] = instructions[index] ?? ['End', {}];
    if (!UNDERSTOOD.test(name)) return false;
    if (Object.values(operands).includes(0)) {
      const endsInput =
        (name.startsWith('Load') && operands.dst === 0) ||
        name === 'Collect' ||
        name === 'Drop' ||
        (name === 'Call' && collectorIds.includes(operands.decl_id));
      if (endsInput) continue;
      return false;
    }
    if (typeof operands.index === 'number') reachable.add(operands.index);
    if (name !== 'Jump') reachable.add(index + 1);
  }
  return true;
}
