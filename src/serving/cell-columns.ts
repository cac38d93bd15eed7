// Cells as the typed arrays that DuckDB would make of them, for a program that predicts without loading it.
import { BraiseError } from '../base/errors.js';
import { remembered } from '../base/maps.js';
import { SparseBuilder, TokenBuilder, convertColumn } from '../data/column-builders.js';
import { numbers, type Column, type ColumnKind } from '../data/columns.js';
import { isSparse, kindOf, vectorSize, type Field } from '../data/field.js';
import { parseTime } from '../data/parse-time.js';
import type { Cell, RawColumn } from './raw-columns.js';

const itemsIn = (cell: Cell): Cell[] => (Array.isArray(cell) ? cell : []);
const numberIn = (cell: Cell | undefined): number => (typeof cell === 'string' ? Number(cell) : NaN);

function numberCaster(type: string): (text: string) => number {
  const kind = kindOf({ name: '', type });
  if (kind === 'boolean') return (text) => Number(text === 'true');
  return kind === 'time' ? (text) => parseTime(text) ?? NaN : Number;
}

function spellTimestamp(text: string, type: string): string {
  const [day, time = '00:00:00.'] = text.split('T');
  return `${day} ${time.replace(/\.?0*$/, '')}${type.includes('ZONE') ? '+00' : ''}`;
}

function textCaster(type: string): (text: string) => string {
  const kind = kindOf({ name: '', type });
  if (kind === 'integer') return (text) => String(BigInt(text));
  if (kind === 'float') return (text) => String(Number(text));
  return kind === 'time' && type !== 'DATE' ? (text) => spellTimestamp(text, type) : (text) => text;
}

function sparseColumn(cells: Cell[], field: Field): Column {
  const size = vectorSize(field);
  const built = new SparseBuilder(size);
  cells.forEach((cell, row) => {
    const members = typeof cell === 'object' && cell !== null && !Array.isArray(cell) ? cell : undefined;
    const indices = itemsIn(members?.indices ?? null).map(numberIn);
    const entries = itemsIn(members?.entries ?? null).map(numberIn);
    const rises = indices.every(
      (index, i) => Number.isInteger(index) && index > (indices[i - 1] ?? -1) && index < size,
    );
    if (members?.indices === null || !rises || entries.length !== indices.length)
      throw new BraiseError(
        `Row ${row + 1} has no sparse vector in the column "${field.name}". Give { indices, entries } of one length, with rising indices below ${size}.`,
      );
    entries.forEach((entry, i) => built.add(indices[i], entry));
    built.endRow();
  });
  return built.finish();
}

function vectorColumn(cells: Cell[], field: Field): Column {
  if (isSparse(field)) return sparseColumn(cells, field);
  const slotAt = (f: number): Float64Array => Float64Array.from(cells, (cell) => numberIn(itemsIn(cell).at(f)));
  return { kind: 'vector', slots: Array.from({ length: vectorSize(field) }, (_, f) => slotAt(f)) };
}

function tokenColumn(cells: Cell[]): Column {
  const built = new TokenBuilder();
  for (const cell of cells) {
    for (const word of itemsIn(cell)) if (typeof word === 'string') built.add(word);
    built.endRow();
  }
  return built.finish();
}

/** `field` is the column as training had it, and `as` the kind that a stage asks for. */
export function columnOf({ type, cells }: RawColumn, field: Field, as: ColumnKind): Column {
  if (as === 'vector' || as === 'sparse') return convertColumn(vectorColumn(cells, field), field, as);
  if (as === 'tokens') return tokenColumn(cells);
  if (as === 'number') {
    const toNumber = numberCaster(type);
    const values = new Float64Array(cells.length);
    cells.forEach((cell, row) => (values[row] = typeof cell === 'string' ? toNumber(cell) : NaN));
    return numbers(values);
  }
  const toText = textCaster(type);
  const known = new Map<string, number>();
  const codes = new Int32Array(cells.length);
  cells.forEach((cell, row) => {
    codes[row] = typeof cell === 'string' ? remembered(known, toText(cell), () => known.size) : -1;
  });
  return { kind: 'text', codes, labels: [...known.keys()] };
}
