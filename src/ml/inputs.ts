import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { formatCount } from '../base/text.js';
import { SPARSE_TYPE, TOKENS_TYPE, isNumeric, kindOf, requireFields, vectorSize, type Field } from '../data/field.js';

export const columnName = z.string().min(1);

export const columnPair = { inputCol: columnName, outputCol: columnName };

/** The most positions that a sparse vector may have where a stage must spell out its zeros. */
export const MAX_DENSE_SIZE = 4096;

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
  if (field.stray) return new BraiseError(field.stray);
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
  if (size !== undefined && vectorSize(field) !== size && vectorSize(field) > 0) {
    throw new BraiseError(
      `${who} learned from ${size} features, but "${name}" has ${vectorSize(field)}. Give it the same features, or train again.`,
    );
  }
  return field;
}

/** For a stage that reads every position of a vector. */
export function requireDense(fields: Field[], name: string, who: string, size?: number): Field {
  const field = requireVector(fields, name, who, size);
  if (field.size === undefined || field.size <= MAX_DENSE_SIZE) return field;
  throw new BraiseError(
    `${who} works on dense vectors, and "${name}" is a sparse one of ${formatCount(field.size)} positions. ` +
      `Bring it down to ${formatCount(MAX_DENSE_SIZE)}, as with numFeatures, vocabSize or a LinearEncoder, or use a linear model.`,
  );
}

export function requireTokens(fields: Field[], name: string, who: string): void {
  const [{ type }] = requireFields(fields, [name], who);
  if (type === TOKENS_TYPE) return;
  throw new BraiseError(`${who} needs lists of words, but "${name}" is ${type}. Make them with a Tokenizer.`);
}

export function doubleField(name: string): Field {
  return { name, type: 'DOUBLE' };
}

export function denseField(name: string, size: number, slots?: Field['slots']): Field {
  return { name, type: `DOUBLE[${size}]`, ...(slots && { slots }) };
}

export function sparseField(name: string, size: number, slots?: Field['slots']): Field {
  return { name, type: SPARSE_TYPE, size, ...(slots && size <= MAX_DENSE_SIZE && { slots }) };
}

export function slotName(vector: Field, slot: number): string {
  return vector.slots?.[slot].name ?? `${vector.name}_${slot}`;
}

export function infiniteValues(who: string, column: string): BraiseError {
  return new BraiseError(
    `${who} cannot learn from "${column}", which is infinite or too large in some rows. Filter them out with isfinite(), or make them blank.`,
  );
}

export function noRows(who: string): BraiseError {
  return new BraiseError(`${who} has no rows to learn from. Check the data, the transformer's filters and the split.`);
}
