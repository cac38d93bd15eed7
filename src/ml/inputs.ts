import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { isNumeric, kindOf, requireFields, vectorSize, type Field } from '../data/field.js';

export const columnName = z.string().min(1);

/** Spark's two ways to name columns: one pair, or two lists. */
export const columnPairs = {
  inputCol: columnName.optional(),
  outputCol: columnName.optional(),
  inputCols: z.array(columnName).min(1).optional(),
  outputCols: z.array(columnName).min(1).optional(),
};

type ColumnPairs = z.output<z.ZodObject<typeof columnPairs>>;

export function pairsOf(params: ColumnPairs, who: string): { inputs: string[]; outputs: string[] } {
  const { inputCol, outputCol, inputCols, outputCols } = params;
  if (inputCol && outputCol && !inputCols && !outputCols) return { inputs: [inputCol], outputs: [outputCol] };
  if (inputCols && inputCols.length === outputCols?.length && !inputCol && !outputCol) {
    return { inputs: inputCols, outputs: outputCols };
  }
  throw new BraiseError(`${who} needs either inputCol and outputCol, or inputCols and outputCols of the same length.`);
}

export function notNumeric(field: Field, who: string): BraiseError {
  const remedy =
    kindOf(field) === 'time'
      ? 'Derive numbers from it, such as its month or weekday.'
      : 'If it holds categories, index it with a StringIndexer; if it should hold numbers, mend the values that are not.';
  return new BraiseError(`${who} needs numbers, but the column "${field.name}" is ${field.type}. ${remedy}`);
}

export function requireNumeric(fields: Field[], names: string[], who: string): Field[] {
  const found = requireFields(fields, names, who);
  const wrong = found.find((field) => !isNumeric(field));
  if (wrong) throw notNumeric(wrong, who);
  return found;
}

export function requireVector(fields: Field[], name: string, who: string, size?: number): Field {
  const [field] = requireFields(fields, [name], who);
  if (kindOf(field) !== 'vector') {
    throw new BraiseError(`${who} needs a vector, but "${name}" is ${field.type}. Make it with a VectorAssembler.`);
  }
  if (size !== undefined && vectorSize(field) !== size) {
    throw new BraiseError(
      `${who} learned from ${size} features, but "${name}" has ${vectorSize(field)}. Give it the same features, or train again.`,
    );
  }
  return field;
}
