// The challenger's test rows that the champion can be judged on.
import { planOrNone } from '../config/resampling.js';
import type { Checkpoint, Ref } from '../contracts/values.js';
import { findCopies, identifiesRows } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { findRows, keysOf, positionsWhere, takeRows } from '../data/row-matching.js';
import { expectDataFrame } from '../ml/trained-model.js';
import type { Tables } from '../model/fingerprints.js';
import { recogniseIn } from '../diff/recognition.js';
import { LABELLED, LEARNED, type TrainingRows } from '../model/training-rows.js';
import { componentFor } from '../recipe/recipe.js';
import type { Gate, GateScope } from './scope.js';

const NEARLY_ALL_AT_ONE_END = 0.9;

export interface SharedRows {
  /** How many of the test rows the champion's transformer gives too. */
  found: number;
  /** The positions, among the test rows, of those that the champion did not learn from. */
  unseen: Int32Array;
  /** The unseen rows, as the champion's transformer gives them. */
  theirs: DataFrame;
  /** The positions, among the unseen rows, of those that came after the champion was trained. Empty unless `canTellNew`. */
  newer: Int32Array;
  canTellNew: boolean;
  /** The newer rows, the latest first, where the table's order tells that. */
  latestFirst?: Int32Array;
  /** The share of the champion's rows that were recognised in this table. Undefined if it lacks the columns to tell. */
  recognised?: number;
}

/** Runs the champion's own transformer on a loaded table. */
export async function transformAs(
  scope: GateScope,
  theirs: GateScope,
  loaded: Checkpoint,
): Promise<Tables & { ref: Ref }> {
  const transformer = componentFor(theirs.recipe, 'transformer', 'train');
  const made =
    transformer && expectDataFrame(await transformer.transform(theirs.config, await theirs.open(loaded)), 'transform');
  const stored = made ? await theirs.checkpoint(made) : loaded;
  return { loaded: await scope.open(loaded), data: await scope.open(stored), ref: stored.ref };
}

/** By group, a model has seen all rows of a group that it learned from. */
async function inSeenGroup(data: DataFrame, flags: Uint8Array, column: string): Promise<(row: number) => boolean> {
  if (!findField(await data.schema(), column)) return () => false;
  const { ids, distinct } = findCopies(await keysOf(data, [column]));
  const isSeen = new Uint8Array(distinct);
  ids.forEach((id, row) => (isSeen[id] |= flags[row] & LEARNED));
  return (row) => isSeen[ids[row]] > 0;
}

/** The `newer` rows, the latest first. A table is in order of arrival if they all lie at one end of it. */
function inArrivalOrder(newer: Int32Array, positions: Int32Array): Int32Array | undefined {
  const isNewer = new Set(newer);
  const lastFirst = Int32Array.from(positions.keys()).sort((a, b) => positions[b] - positions[a]);
  for (const order of [lastFirst, lastFirst.toReversed()]) {
    const end = order.subarray(0, newer.length).filter((at) => isNewer.has(at));
    if (end.length >= NEARLY_ALL_AT_ONE_END * newer.length) return end;
  }
  return undefined;
}

export async function shareRows(
  { scope, input }: Gate,
  test: DataFrame,
  tables: Tables & { ref: Ref },
  trained: TrainingRows,
  minRows: number,
): Promise<SharedRows> {
  const plan = planOrNone(scope.config);
  const given = await (await scope.open(input.loaded)).schema();
  const loadedFields = (await tables.loaded.schema()).filter(({ name, type }) => findField(given, name)?.type === type);
  // Derived columns mean the same only where the two transformers gave the same table.
  const comparable = (await test.columns()).filter(
    (name) => tables.ref === input.data.ref || findField(loadedFields, name) || plan?.idColumns?.includes(name),
  );
  const positions = await findRows(test, tables.data, comparable);
  const { flags, found, copies } = await recogniseIn(trained, tables, positions);

  let unseen = positionsWhere(positions.length, (row) => positions[row] >= 0 && !(flags[positions[row]] & LEARNED));
  if (plan?.by === 'group') {
    const isSeen = await inSeenGroup(tables.data, flags, plan.column);
    const ofNewGroups = unseen.filter((row) => !isSeen(positions[row]));
    // A refitted champion has seen every old group. It keeps that advantage, rather than never being judged.
    if (ofNewGroups.length >= minRows) unseen = ofNewGroups;
  }
  const canTellNew = !trained.isPartial && plan?.by !== 'time' && copies.length > 0 && identifiesRows(copies[0]);
  const newer = positionsWhere(canTellNew ? unseen.length : 0, (at) => !(flags[positions[unseen[at]]] & LABELLED));
  return {
    found: positions.filter((position) => position >= 0).length,
    unseen,
    theirs: takeRows(
      tables.data,
      unseen.map((row) => positions[row]),
    ),
    newer,
    canTellNew,
    latestFirst: inArrivalOrder(
      newer,
      unseen.map((row) => positions[row]),
    ),
    recognised: copies.length > 0 ? found : undefined,
  };
}
