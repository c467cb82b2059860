// Fits a template to what minijinja-js can do. Every line keeps its number.

import type { ContextShape } from './context.js';
import { rewriteSteps, type Rule } from './expressions.js';
import { callAddedFilter } from './filters.js';
import { call, FUNCTION_VARIABLES } from './functions.js';
import { withResolvedName } from './imports.js';
import { withoutLoopControls } from './loop-controls.js';
import { printMarkupField, reachMarkupField } from './markup.js';
import { inPlaceOf, replaceTags, statementOf, textOf, type Tag } from './tags.js';

/** The engine takes `set a, b = …` only with brackets around the names. */
const UNPACKING = /^([\w\s.]+,[\w\s.,()]*)(?==)/;

export function prepare(source: string, shape: ContextShape): string {
  const rule: Rule = (operand, step) =>
    callAddedFilter(operand, step) ??
    (shape.hasMarkup ? reachMarkupField(operand, step) : undefined) ??
    (shape.hasMarkupWithFields ? printMarkupField(operand, step) : undefined);

  return replaceTags(withoutLoopControls(source), (written) => {
    const tag = withResolvedName({ ...written, code: rewriteSteps(written.code, rule) });
    if (tag.keyword === 'set') tag.code = tag.code.replace(UNPACKING, ' ($1)');
    if (tag.keyword === 'macro' || tag.keyword === 'call') return withContext(tag, shape);
    const isPrinted = tag.keyword === '' && tag.code.trim() !== '';
    if (isPrinted && shape.hasMarkupWithFields) tag.code = call('markup', tag.code);
    return textOf(tag);
  });
}

/**
 * To the engine our context is variables, and a macro sees only those that its body names. It must
 * see all, for the templates that it includes.
 */
function withContext(macro: Tag, { names }: ContextShape): string {
  const mention = `if false and [${[...names, ...FUNCTION_VARIABLES].join()}]`;
  return inPlaceOf(macro, [statementOf(macro), mention, 'endif']);
}
