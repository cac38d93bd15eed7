// Checks what a learner's methods give. They may be the user's, and a short array would silently become blanks.
import { BraiseError } from '../base/errors.js';
import { plural } from '../base/text.js';

function describe(result: unknown, item: string): string {
  if (result instanceof Promise) return 'a promise';
  if (result instanceof Float64Array) return plural(result.length, 'number');
  if (Array.isArray(result)) return `a plain array of ${plural(result.length, item)}`;
  return result === undefined ? 'nothing' : `a value of the type ${typeof result}`;
}

/** `method` is the stage's uid and the method's name, as in `Ridge.predict`. */
export function onePerRow(result: unknown, rows: number, method: string): Float64Array {
  if (result instanceof Float64Array && result.length === rows) return result;
  throw new BraiseError(
    `${method} gave ${describe(result, 'item')} for ${plural(rows, 'row')}. Give a Float64Array with one number for each row.`,
  );
}

/** `count` arrays, one for each class or for each feature. */
export function arraysPerRow(
  result: unknown,
  { count, each, rows }: { count: number; each: 'class' | 'feature'; rows: number },
  method: string,
): Float64Array[] {
  if (Array.isArray(result) && result.length === count) return result.map((item) => onePerRow(item, rows, method));
  throw new BraiseError(
    `${method} gave ${describe(result, 'item')}. Give an array of ${count}, with a Float64Array for each ${each}.`,
  );
}

/** Room for rounding, also of 32-bit floats. */
const TOLERANCE = 1e-5;

/** Inflated probabilities would lower the log loss, and so win the gate. A row of NaN is a blank. */
export function requireProbabilities(byClass: Float64Array[], method: string): void {
  for (let row = 0; row < byClass[0].length; row++) {
    let sum = 0;
    let least = 0;
    for (const probabilities of byClass) {
      sum += probabilities[row];
      least = Math.min(least, probabilities[row]);
    }
    if (Math.abs(sum - 1) > TOLERANCE || least < -TOLERANCE)
      throw new BraiseError(`${method} gave a row whose probabilities are not shares of 1. Divide each by their sum.`);
  }
}

/** Whether two results agree wherever neither is blank. `size` is that of the terms that were added up in each row. */
export function agree(found: Float64Array, expected: Float64Array, size: Float64Array): boolean {
  return !found.some((value, row) => Math.abs(value - expected[row]) > TOLERANCE * size[row]);
}
