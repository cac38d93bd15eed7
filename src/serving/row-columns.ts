import { SparseBuilder, TokenBuilder, convertColumn } from '../data/column-builders.js';
import { numbers, type Column, type ColumnKind } from '../data/columns.js';
import type { Row } from '../data/dataframe.js';
import { foldName, isSparse, vectorSize, type Field } from '../data/field.js';
import { asList, asNumber, asText, unfit } from './values.js';

/** Undefined where the row lacks the column. As in SQL, the case of a name does not matter. */
export function valueIn(row: Row, name: string): unknown {
  if (Object.hasOwn(row, name)) return row[name] ?? null;
  const key = Object.keys(row).find((own) => foldName(own) === foldName(name));
  return key === undefined ? undefined : (row[key] ?? null);
}

function vectorColumn(values: unknown[], field: Field): Column {
  const size = vectorSize(field);
  if (!isSparse(field)) {
    const lists = values.map((value) => asList(value, field, size));
    return {
      kind: 'vector',
      slots: Array.from({ length: size }, (_, f) => Float64Array.from(lists, (list) => asNumber(list[f], field))),
    };
  }
  const built = new SparseBuilder(size);
  for (const value of values) {
    const given = (value ?? { indices: [], entries: [] }) as Row;
    const indices = asList(given.indices, field).map(Number);
    const fits =
      given.indices &&
      indices.every((index, i) => Number.isInteger(index) && index > (indices[i - 1] ?? -1) && index < size);
    if (!fits) throw unfit(field, value, `{ indices, entries }, with rising indices below ${size},`);
    asList(given.entries, field, indices.length).forEach((entry, i) => built.add(indices[i], asNumber(entry, field)));
    built.endRow();
  }
  return built.finish();
}

/** Plain values as the typed arrays that built-in stages work on. */
export function columnOf(values: unknown[], field: Field, as: ColumnKind): Column {
  if (as === 'number') return numbers(Float64Array.from(values, (value) => asNumber(value, field)));
  if (as === 'vector' || as === 'sparse') return convertColumn(vectorColumn(values, field), field, as);
  if (as === 'tokens') {
    const built = new TokenBuilder();
    for (const value of values) {
      for (const word of asList(value, field)) if (word !== null) built.add(asText(word, field) ?? '');
      built.endRow();
    }
    return built.finish();
  }
  const known = new Map<string, number>();
  const codes = Int32Array.from(values, (value) => {
    const text = asText(value, field);
    return text === null ? -1 : (known.get(text) ?? known.set(text, known.size).size - 1);
  });
  return { kind: 'text', codes, labels: [...known.keys()] };
}

/** One row's value of a column that is not a vector, as `collect` gives it. */
export function valueAt(column: Column, field: Field, row: number): unknown {
  if (column.kind === 'text') return column.labels[column.codes[row]] ?? null;
  if (column.kind === 'tokens')
    return Array.from(
      column.codes.subarray(column.offsets[row], column.offsets[row + 1]),
      (code) => column.labels[code],
    );
  const value = column.kind === 'number' ? column.values[row] : NaN;
  if (Number.isNaN(value)) return null;
  return field.type === 'BOOLEAN' ? value !== 0 : value;
}
