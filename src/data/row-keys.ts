import { BraiseError } from '../base/errors.js';
import { mix32 } from '../base/hash.js';
import { compareText } from '../base/text.js';
import { writeColumns } from './column-writer.js';
import { numbers, type NumberColumn, type TextColumn } from './columns.js';
import type { Database } from './database.js';
import { foldName, isNumeric, kindOf, namesOf, type Field } from './field.js';
import { planOf, readable, streamPlan } from './plan.js';
import type { Relation } from './relation.js';

// A key is two 32-bit words. Stored models depend on these hashes, so they must never change.

const MISSING = 0x7ff80001;
export const DRAW_COLUMN = '__braise_draw';

function hashLabels(labels: string[]): Int32Array {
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

function absorbNumbers(keys: Int32Array, { values }: NumberColumn): void {
  const words = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
  for (let row = 0; row < values.length; row++) {
    // Minus zero is zero.
    const high = values[row] === 0 ? 0 : words[row * 2 + 1];
    if (Number.isNaN(values[row])) absorb(keys, row, MISSING, MISSING);
    else absorb(keys, row, words[row * 2], high);
  }
}

/** For each of some buckets of keys, two bits side by side: whether it has a row, and whether it has more. */
function markBuckets(keys: Int32Array, marks: Int32Array): void {
  const mask = marks.length - 1;
  for (let at = 1; at < keys.length; at += 2) {
    const word = (keys[at] >>> 4) & mask;
    const bit = 1 << (keys[at] << 1);
    marks[word] |= bit | ((marks[word] & bit) << 1);
  }
}

/** The rows that may have a twin. Their marks fit in the cache, where a table of all keys would not. */
function possibleCopies(keys: Int32Array): Int32Array {
  const rows = keys.length >>> 1;
  const marks = new Int32Array(2 ** Math.ceil(Math.log2(rows / 4 + 1)));
  const mask = marks.length - 1;
  markBuckets(keys, marks);
  const found = new Int32Array(rows + 1);
  let count = 0;
  for (let row = 0; row < rows; row++) {
    const key = keys[row * 2 + 1];
    found[count] = row;
    count += (marks[(key >>> 4) & mask] >>> ((key << 1) + 1)) & 1;
  }
  return found.subarray(0, count);
}

/** Gives the second and later copies of a row keys of their own, or a table with few distinct rows would split badly. */
function numberCopies(keys: Int32Array): Int32Array {
  const rows = possibleCopies(keys);
  const mask = 2 ** Math.ceil(Math.log2(rows.length * 1.5 + 2)) - 1;
  const firstRows = new Int32Array(mask + 1).fill(-1);
  const copies = new Int32Array(mask + 1);
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    for (let slot = keys[row * 2] & mask; ; slot = (slot + 1) & mask) {
      const first = firstRows[slot];
      if (first < 0) firstRows[slot] = row;
      else if (keys[first * 2] !== keys[row * 2] || keys[first * 2 + 1] !== keys[row * 2 + 1]) continue;
      else absorb(keys, row, ++copies[slot], 0);
      break;
    }
  }
  return keys;
}

/** A part's rows were hashed to deal them, which its model's training keys need not do again. */
const dealtHashes = new WeakMap<Relation, { columns: string; hashes(): Int32Array }>();

/** A hash for each row, from the values of `fields` alone: not from their order, their exact types or the row's place. */
export async function rowHashes(database: Database, relation: Relation, fields: Field[]): Promise<Int32Array> {
  const known = dealtHashes.get(relation);
  if (known?.columns === JSON.stringify(namesOf(fields))) return known.hashes();
  const requests = fields
    .toSorted((a, b) => compareText(foldName(a.name), foldName(b.name)))
    .map(
      (field) => ({ name: field.name, as: isNumeric(field) || kindOf(field) === 'time' ? 'number' : 'text' }) as const,
    );
  const keys = new Int32Array(2 * (relation.rows ?? (await database.count(await readable(database, relation)))));
  let at = 0;
  for await (const { rows, columns } of streamPlan(database, planOf(relation), requests)) {
    for (const column of columns) {
      if (column.kind === 'text') absorbText(keys.subarray(at * 2), column);
      else absorbNumbers(keys.subarray(at * 2), column as NumberColumn);
    }
    at += rows;
  }
  return keys;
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

/** For each row, a number from 0 up to 1 that depends on its key and the seed alone. */
export async function rowDraws(
  database: Database,
  relation: Relation,
  keyFields: Field[],
  seed: number,
): Promise<Float64Array> {
  return drawsOf(numberCopies(await rowHashes(database, relation, keyFields)), seed);
}

function hashesBetween(hashes: Int32Array, draws: Float64Array, from: number, to: number): Int32Array {
  const kept = new Int32Array(hashes.length);
  let at = 0;
  for (let row = 0; row < draws.length; row++) {
    kept[at] = hashes[row * 2];
    kept[at + 1] = hashes[row * 2 + 1];
    at += 2 * (+(draws[row] >= from) & +(draws[row] < to));
  }
  return kept.subarray(0, at);
}

/** Deals rows into parts: part `i` has those whose draw is from `edges[i]` up to the next edge. */
export async function dealRows(
  database: Database,
  parent: Relation,
  keyFields: Field[],
  seed: number,
  edges: number[],
): Promise<Relation[]> {
  const hashes = await rowHashes(database, parent, keyFields);
  const draws = drawsOf(numberCopies(hashes.slice()), seed);
  const field = { name: DRAW_COLUMN, type: 'DOUBLE' };
  const table = await writeColumns(database, [field], [{ rows: draws.length, columns: [numbers(draws)] }]);
  const joined = `select * exclude (${DRAW_COLUMN}) from (${await readable(database, parent)}) positional join (${table})`;
  const { fields, lineage } = parent;
  const canPick = lineage && !lineage.pick && !lineage.source.pick;
  return edges.slice(1).map((to, i) => {
    const condition = `${DRAW_COLUMN} >= '${edges[i]}' and ${DRAW_COLUMN} < '${to}'`;
    const pick = `select ${condition} as picked from (${table})`;
    const part = { query: `${joined} where ${condition}`, fields, lineage: canPick ? { ...lineage, pick } : undefined };
    dealtHashes.set(part, {
      columns: JSON.stringify(namesOf(keyFields)),
      hashes: () => hashesBetween(hashes, draws, edges[i], to),
    });
    return part;
  });
}
