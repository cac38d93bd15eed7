import { setImmediate } from 'node:timers/promises';
import { BraiseError } from '../base/errors.js';
import { mix32 } from '../base/hash.js';
import { compareText } from '../base/text.js';
import { writeColumns } from './column-writer.js';
import { numbers, type ColumnRequest, type NumberColumn, type TextColumn } from './columns.js';
import type { Copies } from './copies.js';
import type { Database } from './database.js';
import { foldName, isNumeric, kindOf, type Field } from './field.js';
import { absorb, hashLabels, hasherFor } from './key-hasher.js';
import { shareWork, sharedIfLarge } from './key-team.js';
import { planOf, readable, streamPlan } from './plan.js';
import { recentKeys } from './recent-keys.js';
import type { Relation } from './relation.js';
import { storedColumns } from './stored-chunks.js';
import { hashPiece, hashingJob } from './stored-keys.js';

const DRAW_COLUMN = '__braise_draw';

const isLong = (value: number): boolean => Math.abs(value) > Number.MAX_SAFE_INTEGER;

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

/** `hasLong` has 1 for each column with a number that is too long for a double to hold it exactly. */
interface Hashed {
  keys: Int32Array;
  hasLong: Uint8Array;
}

async function hashStream(database: Database, relation: Relation, requests: ColumnRequest[]): Promise<Hashed> {
  const keys = sharedIfLarge(2 * (relation.rows ?? (await database.count(await readable(database, relation)))));
  const hasLong = new Uint8Array(requests.length);
  let at = 0;
  for await (const { rows, columns } of streamPlan(database, planOf(relation), requests)) {
    const hasher = hasherFor(rows);
    for (const [i, column] of (columns as (NumberColumn | TextColumn)[]).entries()) {
      hasher.values.set(column.kind === 'text' ? column.codes : column.values);
      if (hasher.absorb(0, 0, rows, column.kind === 'text' ? column.labels : undefined)) hasLong[i] = 1;
    }
    keys.set(hasher.keys.subarray(0, rows * 2), at * 2);
    at += rows;
  }
  return { keys, hasLong };
}

async function hashColumns(database: Database, relation: Relation, requests: ColumnRequest[]): Promise<Hashed> {
  const columns = storedColumns(relation, requests);
  if (columns.length === 0 || !columns.every((column) => column !== undefined))
    return hashStream(database, relation, requests);
  const job = hashingJob(columns);
  const work = shareWork(job, hashPiece);
  while (!work.next().done) await setImmediate();
  return job;
}

/**
 * A hash for each row, from the values of `fields` alone: not from their order, their exact types or the row's place.
 * With `asDoubles` it is the hash of format 1, which rounds long whole numbers. Callers share the array, and must not
 * change it.
 */
export function rowHashes(
  database: Database,
  relation: Relation,
  fields: Field[],
  asDoubles = false,
): Promise<Int32Array> {
  const sorted = fields.toSorted((a, b) => compareText(foldName(a.name), foldName(b.name)));
  const requests = sorted.map(
    (field) => ({ name: field.name, as: isNumeric(field) || kindOf(field) === 'time' ? 'number' : 'text' }) as const,
  );
  return recentKeys(database, relation, sorted, asDoubles, async () => {
    const { keys, hasLong } = await hashColumns(database, relation, requests);
    for (const [i, { name, type }] of sorted.entries())
      if (hasLong[i] && !asDoubles && /INT$|^DECIMAL\(\d+,0\)$/.test(type))
        await absorbLongIntegers(database, relation, name, keys);
    return keys;
  });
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
