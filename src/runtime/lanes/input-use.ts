/** Commands that treat a short input alike whether it is a byte stream or a value. */
const INDIFFERENT = new Set(['from json', '.response', '.static', '.reverse-proxy', '.fastcgi']);

/**
 * Whether a closure could tell a byte stream from the value that it collects to, judged from its
 * instructions as `view ir` prints them. A value is far cheaper to hand over. The input starts in
 * register %0, so every path must collect, overwrite or drop that before any other use.
 */
export function needsRealStream(instructions: string[]): boolean {
  const reachable = new Set([0]);
  for (const index of reachable) {
    const instruction = instructions[index];
    if (instruction === undefined) return true;
    const [, name = '', operands = ''] = /^(\S+)\s*(.*)$/s.exec(instruction) ?? [];

    if (/^(load-[a-z-]+|collect|drop)$/.test(name) && /^%0\b/.test(operands)) continue;
    if (name === 'call' && INDIFFERENT.has(/"(.*)", %0$/.exec(operands)?.[1] ?? '')) continue;
    if (/%0\b/.test(operands) || /^(on-error|finally)/.test(name)) return true;

    if (/^(jump|branch|match|iterate)/.test(name)) reachable.add(Number(/\d+$/.exec(operands)));
    if (name !== 'jump') reachable.add(index + 1);
  }
  return false;
}
