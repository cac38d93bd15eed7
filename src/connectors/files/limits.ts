import { BraiseError } from '../../base/errors.js';
import { formatCount } from '../../base/text.js';

export const MAX_COLUMNS = 10_000;
export const MAX_LINE_BYTES = 16_000_000;
export const MAX_NESTING = 32;

export function checkColumnCount(count: number): void {
  if (count <= MAX_COLUMNS) return;
  throw new BraiseError(
    `It has ${formatCount(count)} columns, and the limit is ${formatCount(MAX_COLUMNS)}. Save only those that you need.`,
  );
}

export function checkNesting(name: string, type: string): void {
  const marks = type.replace(/"[^"]*"|'[^']*'/g, '').match(/[()[,]/g) ?? [];
  // For each open struct, the depth of its deepest member. A list's brackets follow the type of its items.
  const deepest = [0];
  let depth = 0;
  for (const mark of marks) {
    if (mark === '(') deepest.push(0);
    if (mark === '[') depth++;
    else if (mark === ')') depth = deepest.pop()! + 1;
    else depth = 0;
    deepest.push(Math.max(deepest.pop()!, depth));
  }
  if (deepest[0] > MAX_NESTING)
    throw new BraiseError(`The column "${name}" is nested deeper than the limit of ${MAX_NESTING} levels. Flatten it.`);
  checkColumnCount(marks.filter((mark) => mark === ',').length);
}
