import { BraiseError } from '../base/errors.js';
import { mix32 } from '../base/hash.js';
import { compareText } from '../base/text.js';
import { writeColumns } from './column-writer.js';
import { numbers, type Column } from './columns.js';
import type { Database } from './database.js';
import { foldName, isNumeric, kindOf, type Field } from './field.js';
import { planOf, readable, streamPlan } from './plan.js';
import { sameNames, withSameRows, type Relation } from './relation.js';

// A key is two 32-bit words. Stored models depend on these hashes, so they must never change.

const MISSING = 0x7ff80001;
export const DRAW_COLUMN = '__braise_draw';

function hashLabels(labels: string[]): Int32Array {
  const words = new Int32Array(labels.length * 2);
  labels.forEach((label, i) => {
    let [low, high] = [0x811c9dc5, label.length];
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
  const first = mix32((keys[row * 2] ^ low) + Math.imul(high, 0x9e3779b1));
  keys[row * 2] = mix32(keys[row * 2 + 1] ^ high) + first;
  keys[row * 2 + 1] = first;
}

function absorbColumn(keys: Int32Array, column: Column): void {
  if (column.kind === 'text') {
    const words = hashLabels(column.labels);
    for (let row = 0; row < column.codes.length; row++) {
      const code = column.codes[row];
      if (code < 0) absorb(keys, row, MISSING, MISSING);
      else absorb(keys, row, words[code * 2], words[code * 2 + 1]);
    }
  } else if (column.kind === 'number') {
    const { values } = column;
    const words = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
    for (let row = 0; row < values.length; row++) {
      if (Number.isNaN(values[row])) absorb(keys, row, MISSING, MISSING);
      else absorb(keys, row, words[row * 2], values[row] === 0 ? 0 : words[row * 2 + 1]);
    }
  }
}

/** Gives the second and later copies of a row keys of their own, or a table with few distinct rows would split badly. */
function numberCopies(keys: Int32Array): void {
  const rows = keys.length / 2;
  const mask = 2 ** Math.ceil(Math.log2(rows * 1.5 + 2)) - 1;
  const firstRows = new Int32Array(mask + 1).fill(-1);
  const copies = new Int32Array(rows);
  for (let row = 0; row < rows; row++) {
    for (let slot = keys[row * 2] & mask; ; slot = (slot + 1) & mask) {
      const first = firstRows[slot];
      if (first < 0) firstRows[slot] = row;
      else if (keys[first * 2] !== keys[row * 2] || keys[first * 2 + 1] !== keys[row * 2 + 1]) continue;
      else absorb(keys, row, ++copies[first], 0);
      break;
    }
  }
}

/** A hash for each row, from the values of `fields` alone: not from their order, their exact types or the row's place. */
export async function rowHashes(database: Database, relation: Relation, fields: Field[]): Promise<Int32Array> {
  const requests = fields
    .toSorted((a, b) => compareText(foldName(a.name), foldName(b.name)))
    .map(
      (field) => ({ name: field.name, as: isNumeric(field) || kindOf(field) === 'time' ? 'number' : 'text' }) as const,
    );
  const keys = new Int32Array(2 * (relation.rows ?? (await database.count(await readable(database, relation)))));
  let at = 0;
  for await (const { rows, columns } of streamPlan(database, planOf(relation), requests)) {
    for (const column of columns) absorbColumn(keys.subarray(at * 2), column);
    at += rows;
  }
  return keys;
}

function drawsOf(keys: Int32Array, seed: number): Float64Array {
  if (!Number.isInteger(seed)) throw new BraiseError(`The seed of a split must be a whole number, not ${seed}.`);
  const draws = new Float64Array(keys.length / 2);
  const salt = mix32(seed + 0x9e3779b9);
  for (let row = 0; row < draws.length; row++) {
    draws[row] = (mix32(mix32(keys[row * 2] ^ salt) + keys[row * 2 + 1]) >>> 0) / 2 ** 32;
  }
  return draws;
}

export function drawOfText(text: string, seed: number): number {
  return drawsOf(hashLabels([text]), seed)[0];
}

/** For each row, a number from 0 up to 1 that depends on its key and the seed alone. */
export async function rowDraws(
  database: Database,
  relation: Relation,
  keyFields: Field[],
  seed: number,
): Promise<Float64Array> {
  const keys = await rowHashes(database, relation, keyFields);
  numberCopies(keys);
  return drawsOf(keys, seed);
}

export async function withDraws(
  database: Database,
  parent: Relation,
  keyFields: Field[],
  seed: number,
): Promise<Relation> {
  const draws = await rowDraws(database, parent, keyFields, seed);
  const field = { name: DRAW_COLUMN, type: 'DOUBLE' };
  const table = await writeColumns(database, [field], [{ rows: draws.length, columns: [numbers(draws)] }]);
  const query = `select * from (${await readable(database, parent)}) positional join (${table})`;
  return withSameRows(parent, query, [...parent.fields, field], sameNames(parent.fields));
}
