import { TOKENS_TYPE, isNumeric, isSparse, kindOf, type Field } from './field.js';

/** NaN is a missing value. A time is milliseconds since 1970, and a boolean 0 or 1. */
export interface NumberColumn {
  kind: 'number';
  values: Float64Array;
}

/** Each code is a position in `labels`, or -1 for a missing value. */
export interface TextColumn {
  kind: 'text';
  codes: Int32Array;
  labels: string[];
}

/** One array for each position of the vector, so that assembling one copies nothing. */
export interface VectorColumn {
  kind: 'vector';
  slots: Float64Array[];
}

/** Row `r` has the positions `indices[offsets[r]]` up to `indices[offsets[r + 1]]`. The others are zero, not missing. */
export interface SparseColumn {
  kind: 'sparse';
  size: number;
  offsets: Int32Array;
  indices: Int32Array;
  values: Float64Array;
}

/** A list of words for each row, laid out like a sparse column. Each code is a position in `labels`. */
export interface TokenColumn {
  kind: 'tokens';
  offsets: Int32Array;
  codes: Int32Array;
  labels: string[];
}

/** The form in which built-in stages see data: plain typed arrays, with no DuckDB behind them. */
export type Column = NumberColumn | TextColumn | VectorColumn | SparseColumn | TokenColumn;
export type ColumnKind = Column['kind'];

export interface ColumnRequest {
  name: string;
  as: ColumnKind;
}

export interface ColumnBatch {
  rows: number;
  columns: Column[];
}

/** Adds columns to a table. Each output row depends on its own input row alone. */
export interface ColumnStep {
  inputs: ColumnRequest[];
  outputs: Field[];
  compute(batch: ColumnBatch): Column[];
}

/** The kind of column in which a step gives a field's values. */
export function carrierKind(field: Field): ColumnKind {
  if (isSparse(field)) return 'sparse';
  if (field.type === TOKENS_TYPE) return 'tokens';
  if (kindOf(field) === 'vector') return 'vector';
  return isNumeric(field) ? 'number' : 'text';
}

export function numbers(values: Float64Array): NumberColumn {
  return { kind: 'number', values };
}

/** Spells numbers as JavaScript does, so that 1 and 1.0 are one category whatever the column's type. */
export function numbersAsText({ values }: NumberColumn): TextColumn {
  const seen = new Map<number, number>();
  const codes = new Int32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    let code = Number.isNaN(value) ? -1 : seen.get(value);
    if (code === undefined) seen.set(value, (code = seen.size));
    codes[row] = code;
  }
  return { kind: 'text', codes, labels: [...seen.keys()].map(String) };
}
