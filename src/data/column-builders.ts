import {
  numbersAsText,
  type Column,
  type ColumnKind,
  type SparseColumn,
  type TokenColumn,
  type VectorColumn,
} from './columns.js';
import type { Field } from './field.js';

function doubled<T extends Int32Array | Float64Array>(array: T): T {
  const larger = new (array.constructor as new (length: number) => T)(array.length * 2);
  larger.set(array);
  return larger;
}

export class SparseBuilder {
  private readonly offsets = [0];
  private indices = new Int32Array(8);
  private values = new Float64Array(8);
  private length = 0;

  constructor(private readonly size: number) {}

  /** Positions must come in order. Zeros are left out. */
  add(index: number, value: number): void {
    if (value === 0) return;
    if (this.length === this.indices.length)
      [this.indices, this.values] = [doubled(this.indices), doubled(this.values)];
    this.indices[this.length] = index;
    this.values[this.length++] = value;
  }

  endRow(): void {
    this.offsets.push(this.length);
  }

  finish(): SparseColumn {
    const indices = this.indices.slice(0, this.length);
    const values = this.values.slice(0, this.length);
    return { kind: 'sparse', size: this.size, offsets: Int32Array.from(this.offsets), indices, values };
  }
}

export class TokenBuilder {
  private readonly offsets = [0];
  private readonly known = new Map<string, number>();
  private codes = new Int32Array(8);
  private length = 0;

  add(word: string): void {
    let code = this.known.get(word);
    if (code === undefined) this.known.set(word, (code = this.known.size));
    if (this.length === this.codes.length) this.codes = doubled(this.codes);
    this.codes[this.length++] = code;
  }

  endRow(): void {
    this.offsets.push(this.length);
  }

  finish(): TokenColumn {
    const offsets = Int32Array.from(this.offsets);
    const codes = this.codes.subarray(0, this.length);
    return { kind: 'tokens', offsets, codes, labels: [...this.known.keys()] };
  }
}

export function toSparse({ slots }: VectorColumn): SparseColumn {
  const built = new SparseBuilder(slots.length);
  for (let row = 0; row < slots[0].length; row++) {
    for (let slot = 0; slot < slots.length; slot++) built.add(slot, slots[slot][row]);
    built.endRow();
  }
  return built.finish();
}

export function toDense({ size, offsets, indices, values }: SparseColumn): VectorColumn {
  const rows = offsets.length - 1;
  const slots = Array.from({ length: size }, () => new Float64Array(rows));
  for (let row = 0; row < rows; row++) {
    for (let i = offsets[row]; i < offsets[row + 1]; i++) slots[indices[i]][row] = values[i];
  }
  return { kind: 'vector', slots };
}

/** A field's values in the kind that was asked for, spelled as they would be had they been through DuckDB. */
export function convertColumn(column: Column, field: Field, as: ColumnKind): Column {
  if (as === 'vector' && column.kind === 'sparse') return toDense(column);
  if (as === 'sparse' && column.kind === 'vector') return toSparse(column);
  if (as !== 'text' || column.kind !== 'number') return column;
  const text = numbersAsText(column);
  return field.type === 'BOOLEAN' ? { ...text, labels: text.labels.map((label) => String(label !== '0')) } : text;
}
