// minijinja-js is built without `break` and `continue`. Here each sets a variable of its loop, and
// all that would have been jumped over is put under an `if`.

import { inPlaceOf, replaceTags, statementOf, tagsOf, textOf, type Tag } from './tags.js';

const JUMP = '__jump';
const UNLESS_JUMPED = `if not ${JUMP}`;
const BLOCKS = ['for', 'if', 'with', 'filter', 'autoescape', 'macro', 'call', 'block'];

interface Block {
  tag: Tag;
  /** A `for` is one only until its `else`. */
  isLoop: boolean;
  holdsJump: boolean;
  /** How many of our `if`s are open in it. */
  guards: number;
}

export class LoopControlError extends Error {
  constructor(
    message: string,
    readonly line: number,
  ) {
    super(message);
  }
}

export function withoutLoopControls(source: string): string {
  const tags = tagsOf(source);
  if (!tags.some(isJump)) return source;
  const statements = new Map(tags.map((tag) => [tag, [statementOf(tag)]]));
  const open: Block[] = [];
  for (const tag of tags) follow(tag, open, statements);
  let at = 0;
  return replaceTags(source, () => {
    const tag = tags[at++]!;
    return tag.keyword ? inPlaceOf(tag, statements.get(tag)!) : textOf(tag);
  });
}

function isJump({ keyword, code }: Tag): boolean {
  return (keyword === 'break' || keyword === 'continue') && code.trim() === '';
}

function opensBlock({ keyword, code }: Tag): boolean {
  return BLOCKS.includes(keyword) || (keyword === 'set' && !/^[^|]*=/.test(code));
}

/** Keeps track of the blocks that are open, and changes the statements that a tag stands for. */
function follow(tag: Tag, open: Block[], statements: Map<Tag, string[]>): void {
  const block = open.at(-1);
  if (opensBlock(tag)) {
    open.push({ tag, isLoop: tag.keyword === 'for', holdsJump: false, guards: 0 });
  } else if (isJump(tag)) {
    const loop = loopOf(tag, open);
    if (!loop.holdsJump) statements.set(loop.tag, loopHead(loop));
    for (const each of open.slice(open.indexOf(loop))) each.holdsJump = true;
    statements.set(tag, [`set ${JUMP} = "${tag.keyword}"${tag.code}`, guard(block!)]);
  } else if (block && /^(end|else$|elif$)/.test(tag.keyword)) {
    const closed = [...Array<string>(block.guards).fill('endif'), statementOf(tag)];
    if (tag.keyword.startsWith('end')) open.pop();
    if (tag.keyword === 'else' && block.isLoop) block.isLoop = block.holdsJump = false;
    const jumpsOut = tag.keyword.startsWith('end') && block.holdsJump && !block.isLoop;
    block.guards = 0;
    statements.set(tag, jumpsOut ? [...closed, guard(open.at(-1)!)] : closed);
  }
}

function guard(block: Block): string {
  block.guards++;
  return UNLESS_JUMPED;
}

/** A variable of a loop lasts into its next turn, and so does a `break`. */
function loopHead(loop: Block): string[] {
  const reset = `set ${JUMP} = not loop.first and ${JUMP} == "break" and "break"`;
  const [, names, items] = /^([^,]*,.*?)\bin\b(?!.*\bif\b)(.*)/s.exec(loop.tag.code) ?? [];
  // Items after a `break` must not fail to unpack. Under the loop's own `if`, all are unpacked first.
  return names && !/\bin\b/.test(names)
    ? [`for __item in${items}`, reset, guard(loop), `set (${names}) = __item`]
    : [statementOf(loop.tag), reset, guard(loop)];
}

function loopOf({ keyword, line }: Tag, open: Block[]): Block {
  const block = open.findLast(({ tag, isLoop }) => isLoop || !/^(if|for)$/.test(tag.keyword));
  if (block?.isLoop) return block;
  const advice = open.some(({ isLoop }) => isLoop)
    ? `cannot leave a \`${block!.tag.keyword}\` block: move it after the block, or filter the loop with \`for item in items if condition\``
    : 'must be inside a loop';
  throw new LoopControlError(`syntax error: \`${keyword}\` ${advice}`, line);
}
