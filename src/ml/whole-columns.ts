import { numbers, type NumberColumn, type TextColumn } from '../data/columns.js';
import { DataFrame } from '../data/dataframe.js';
import { appendFields, type Field } from '../data/field.js';
import { attachNumbers } from '../data/plan.js';

// For the stages that need all of a column in memory at once.

export function concat<T extends Float64Array | Float32Array | Int32Array | Uint32Array>(
  Type: new (length: number) => T,
  parts: T[],
): T {
  const whole = new Type(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

export async function readNumbers(dataset: DataFrame, names: string[]): Promise<Float64Array[]> {
  const parts = names.map((): Float64Array[] => []);
  for await (const { columns } of dataset.columnBatches(names.map((name) => ({ name, as: 'number' })))) {
    columns.forEach((column, i) => parts[i].push((column as NumberColumn).values));
  }
  return parts.map((columnParts) => concat(Float64Array, columnParts));
}

/** One column after another, with labels in the order that they come. */
export function joinText(parts: TextColumn[]): TextColumn {
  const known = new Map<string, number>();
  const joined = new Int32Array(parts.reduce((sum, { codes }) => sum + codes.length, 0));
  let at = 0;
  for (const { codes, labels } of parts) {
    const shared = labels.map((label) => known.get(label) ?? known.set(label, known.size).size - 1);
    for (let row = 0; row < codes.length; row++) joined[at++] = codes[row] < 0 ? -1 : shared[codes[row]];
  }
  return { kind: 'text', codes: joined, labels: [...known.keys()] };
}

export async function readText(dataset: DataFrame, name: string): Promise<TextColumn> {
  const parts: TextColumn[] = [];
  for await (const { columns } of dataset.columnBatches([{ name, as: 'text' }])) parts.push(columns[0] as TextColumn);
  return joinText(parts);
}

/** Each row's number by its text. */
export function mapText({ codes, labels }: TextColumn, of: (label: string) => number, blank = NaN): Float64Array {
  const known = labels.map(of);
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) values[row] = codes[row] < 0 ? blank : known[codes[row]];
  return values;
}

export function positionsOf(labels: readonly string[]): Map<string, number> {
  return new Map(labels.map((label, position) => [label, position]));
}

const attached = new WeakSet<Field>();

/** Whether `withNumbers` added the column. Rows that are otherwise equal can differ in it. */
export function isAttached(field: Field): boolean {
  return attached.has(field);
}

/** Adds a column for each field. `values` has one array for a number, and one for each position of a vector. */
export function withNumbers(dataset: DataFrame, fields: Field[], values: Float64Array[][], who: string): DataFrame {
  for (const field of fields) attached.add(field);
  return new DataFrame(dataset.session, async () => {
    const plan = await dataset.plan();
    appendFields(plan.fields, fields, who);
    const columns = values.map((slots, i) =>
      fields[i].type === 'DOUBLE' ? numbers(slots[0]) : { kind: 'vector' as const, slots },
    );
    return attachNumbers(dataset.session.database, plan, fields, { rows: values[0][0].length, columns });
  });
}
