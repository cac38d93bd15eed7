import { BraiseError } from '../base/errors.js';
import { mix32 } from '../base/hash.js';
import { compareText } from '../base/text.js';
import { writeColumns } from './column-writer.js';
import { numbers, type NumberColumn, type TextColumn } from './columns.js';
import type { Copies } from './copies.js';
import type { Database } from './database.js';
import { foldName, isNumeric, kindOf, type Field } from './field.js';
import { planOf, readable, streamPlan } from './plan.js';
import type { Relation } from './relation.js';

// A key is two 32-bit words. Stored models depend on these hashes, so they must never change.

const MISSING = 0x7ff80001;
export const DRAW_COLUMN = '__braise_draw';

const isLong = (value: number): boolean => Math.abs(value) > Number.MAX_SAFE_INTEGER;

export function hashLabels(labels: string[]): Int32Array {
  const words = new Int32Array(labels.length * 2);
  labels.forEach((label, i) => {
    let low = 0x811c9dc5;
    let high = label.length;
    for (let at = 0; at < label.length; at++) {
      low = Math.imul(low ^ label.charCodeAt(at), 0x01000193);
      high = mix32(high + low);
    }
    words[i * 2] = low;
    words[i * 2 + 1] = high;
  });
  return words;
}

function absorb(keys: Int32Array, row: number, low: number, high: number): void {
  const first = mix32(((keys[row * 2] ^ low) + Math.imul(high, 0x9e3779b1)) | 0);
  keys[row * 2] = (mix32(keys[row * 2 + 1] ^ high) + first) | 0;
  keys[row * 2 + 1] = first;
}

function absorbText(keys: Int32Array, { codes, labels }: TextColumn): void {
  const words = new Int32Array(labels.length * 2 + 2).fill(MISSING);
  words.set(hashLabels(labels), 2);
  for (let row = 0; row < codes.length; row++) absorb(keys, row, words[codes[row] * 2 + 2], words[codes[row] * 2 + 3]);
}

/** Says whether some value is too long for a double to hold it exactly. */
function absorbNumbers(keys: Int32Array, { values }: NumberColumn): boolean {
  let hasLong = false;
  const words = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
  for (let row = 0; row < values.length; row++) {
    // Minus zero is zero.
    const high = values[row] === 0 ? 0 : words[row * 2 + 1];
    if (Number.isNaN(values[row])) absorb(keys, row, MISSING, MISSING);
    else absorb(keys, row, words[row * 2], high);
    hasLong ||= isLong(values[row]);
  }
  return hasLong;
}

/** A double cannot tell such whole numbers from their neighbours, so their digits count too. */
async function absorbLongIntegers(
  database: Database,
  relation: Relation,
  name: string,
  keys: Int32Array,
): Promise<void> {
  const requests = [{ name, as: 'number' } as const, { name, as: 'text' } as const];
  let at = 0;
  for await (const { rows, columns } of streamPlan(database, planOf(relation), requests)) {
    const [{ values }, { codes, labels }] = columns as [NumberColumn, TextColumn];
    const words = hashLabels(labels);
    for (let row = 0; row < rows; row++)
      if (isLong(values[row])) absorb(keys, at + row, words[codes[row] * 2], words[codes[row] * 2 + 1]);
    at += rows;
  }
}

/**
 * A hash for each row, from the values of `fields` alone: not from their order, their exact types or the row's place.
 * With `asDoubles` it is the hash of format 1, which rounds long whole numbers.
 */
export async function rowHashes(
  database: Database,
  relation: Relation,
  fields: Field[],
  asDoubles = false,
): Promise<Int32Array> {
  const sorted = fields.toSorted((a, b) => compareText(foldName(a.name), foldName(b.name)));
  const requests = sorted.map(
    (field) => ({ name: field.name, as: isNumeric(field) || kindOf(field) === 'time' ? 'number' : 'text' }) as const,
  );
  const keys = new Int32Array(2 * (relation.rows ?? (await database.count(await readable(database, relation)))));
  const long = new Set<Field>();
  let at = 0;
  for await (const { rows, columns } of streamPlan(database, planOf(relation), requests)) {
    for (const [i, column] of columns.entries()) {
      if (column.kind === 'text') absorbText(keys.subarray(at * 2), column);
      else if (absorbNumbers(keys.subarray(at * 2), column as NumberColumn)) long.add(sorted[i]);
    }
    at += rows;
  }
  for (const field of asDoubles ? [] : sorted.filter((each) => long.has(each)))
    if (/INT$|^DECIMAL\(\d+,0\)$/.test(field.type)) await absorbLongIntegers(database, relation, field.name, keys);
  return keys;
}

/** Gives the second and later copies of a row keys of their own. */
function numberCopies(keys: Int32Array, { ids, distinct }: Copies): Int32Array {
  const numbered = keys.slice();
  const earlier = new Int32Array(distinct);
  for (let row = 0; row < ids.length; row++) {
    const copy = earlier[ids[row]]++;
    if (copy > 0) absorb(numbered, row, copy, 0);
  }
  return numbered;
}

function drawsOf(keys: Int32Array, seed: number): Float64Array {
  if (!Number.isInteger(seed)) throw new BraiseError(`The seed of a split must be a whole number, not ${seed}.`);
  const draws = new Float64Array(keys.length / 2);
  const salt = mix32(seed + 0x9e3779b9);
  for (let row = 0; row < draws.length; row++) {
    draws[row] = (mix32((mix32(keys[row * 2] ^ salt) + keys[row * 2 + 1]) | 0) >>> 0) / 2 ** 32;
  }
  return draws;
}

export function drawOfText(text: string, seed: number): number {
  return drawsOf(hashLabels([text]), seed)[0];
}

/**
 * For each row, a number from 0 up to 1 that depends on its key and the seed alone. Copies get the same one. Rows that
 * are equal by nature each get their own, or a table with few distinct rows would split badly.
 */
export function rowDraws(keys: Int32Array, copies: Copies, seed: number): Float64Array {
  return drawsOf(copies.repeats === 'natural' ? numberCopies(keys, copies) : keys, seed);
}

/** Deals rows into parts: part `i` has those whose place is from `edges[i]` up to the next edge. */
export async function dealRows(
  database: Database,
  parent: Relation,
  places: Float64Array,
  edges: number[],
): Promise<Relation[]> {
  const field = { name: DRAW_COLUMN, type: 'DOUBLE' };
  const table = await writeColumns(database, [field], [{ rows: places.length, columns: [numbers(places)] }]);
  const joined = `select * exclude (${DRAW_COLUMN}) from (${await readable(database, parent)}) positional join (${table})`;
  const { fields, lineage } = parent;
  const canPick = lineage && !lineage.pick && !lineage.source.pick;
  return edges.slice(1).map((to, i) => {
    const condition = `${DRAW_COLUMN} >= '${edges[i]}' and ${DRAW_COLUMN} < '${to}'`;
    const pick = `select ${condition} as picked from (${table})`;
    return { query: `${joined} where ${condition}`, fields, lineage: canPick ? { ...lineage, pick } : undefined };
  });
}
