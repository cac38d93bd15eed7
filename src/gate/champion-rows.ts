// What the champion has seen of the challenger's table, and the test rows that it can be judged on.
import { planOrNone } from '../config/resampling.js';
import type { Checkpoint, Ref } from '../contracts/values.js';
import { findCopies, identifiesRows } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { findRows, keysOf, positionsWhere, takeRows } from '../data/row-matching.js';
import { readTimes, timesOf } from '../evaluation/splits.js';
import { expectDataFrame } from '../ml/trained-model.js';
import type { Tables } from '../model/fingerprints.js';
import { recogniseIn } from '../diff/recognition.js';
import { findTimeColumn } from '../model/time-column.js';
import { LABELLED, LEARNED, TESTED, hasLabels, type TrainingRows } from '../model/training-rows.js';
import { componentFor } from '../recipe/recipe.js';
import type { Gate, GateScope } from './scope.js';

/** Without dates, a table is fresher once this fraction of its rows is new, or this many are. */
const MUCH_THAT_IS_NEW = { fraction: 0.1, rows: 1000 };

export interface SharedRows {
  /** How many of the test rows the champion's transformer gives too. */
  found: number;
  /** The positions, among the test rows, of those that the champion's tested model did not learn from. */
  unseen: Int32Array;
  /** The unseen rows, as the champion's transformer gives them. */
  theirs: DataFrame;
  /** Whether the champion's table had a label for none of the test rows, so that not even its refit has seen one. */
  areAllNew: boolean;
  /** The share of the champion's rows that were recognised in this table. Undefined if it lacks the columns to tell. */
  recognised?: number;
  /** Whether the table has labelled rows that are newer than the champion's. */
  isFresher: boolean;
  /** Rows of the whole table: those that the champion was tested on, and the labelled ones that it lacked. Absent where rows cannot be told apart. */
  parts?: { tested: DataFrame; added: DataFrame };
}

/** Runs the champion's own transformer on a loaded table. */
export async function transformAs(
  { scope, casesOfChampion }: Pick<Gate, 'scope' | 'casesOfChampion'>,
  theirs: GateScope,
  loaded: Checkpoint,
): Promise<Tables & { ref: Ref }> {
  const transformer = componentFor(theirs.recipe, 'transformer', 'train');
  const made =
    transformer && expectDataFrame(await transformer.transform(theirs.config, await theirs.open(loaded)), 'transform');
  const transformed = made ? await theirs.checkpoint(made) : loaded;
  const stored = (await casesOfChampion?.(transformed)) ?? transformed;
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

/** `added` are the positions of the labelled rows that the champion lacked. */
async function isFresher(data: DataFrame, flags: Uint8Array, added: Int32Array, timeColumn?: string): Promise<boolean> {
  if (added.length === 0) return false;
  if (added.length >= Math.min(MUCH_THAT_IS_NEW.rows, MUCH_THAT_IS_NEW.fraction * flags.length)) return true;
  const column = timeColumn && findField(await data.schema(), timeColumn) ? timeColumn : await findTimeColumn(data);
  if (!column) return false;
  const times = await readTimes(data, column);
  // A date that was mistyped into the far future must not make every later row an old one.
  const known = times.filter((_, row) => flags[row] & LABELLED).sort();
  const end = known[Math.floor(0.99 * known.length)];
  return added.some((row) => times[row] >= end);
}

export async function shareRows(
  { scope, input, settings }: Gate,
  test: DataFrame,
  tables: Tables & { ref: Ref },
  { trained, label, lastTime = Infinity }: { trained: TrainingRows; label?: string; lastTime?: number },
): Promise<SharedRows> {
  const plan = planOrNone(scope.config);
  const given = await (await scope.open(input.loaded)).schema();
  const loadedFields = (await tables.loaded.schema()).filter(({ name, type }) => findField(given, name)?.type === type);
  const timeColumn = plan?.by === 'time' ? plan.column : undefined;
  const namesRows = (name: string): boolean => name === timeColumn || (plan?.idColumns?.includes(name) ?? false);
  // Derived columns mean the same only where the two transformers gave the same table.
  const comparable = (await test.columns()).filter(
    (name) => tables.ref === input.data.ref || findField(loadedFields, name) || namesRows(name),
  );
  const positions = await findRows(test, tables.data, comparable);
  const { flags, found, copies } = await recogniseIn(trained, tables, positions);
  // A row that happened after the champion's last is new, even if it has an old row's ID.
  (await timesOf(tables.data, plan))?.forEach((time, row) => {
    if (time > lastTime) flags[row] = 0;
  });

  let unseen = positionsWhere(positions.length, (row) => positions[row] >= 0 && !(flags[positions[row]] & LEARNED));
  if (plan?.by === 'group') {
    const isSeen = await inSeenGroup(tables.data, flags, plan.column);
    const ofNewGroups = unseen.filter((row) => !isSeen(positions[row]));
    // A champion may have seen every old group. It keeps that advantage, rather than never being judged.
    if (ofNewGroups.length >= settings.minRows) unseen = ofNewGroups;
  }
  const isLabelled = await hasLabels(tables.data, label);
  const added = positionsWhere(flags.length, (row) => isLabelled[row] && !(flags[row] & LABELLED));
  const tested = positionsWhere(flags.length, (row) => flags[row] & TESTED && !(flags[row] & LEARNED));
  const canTell = !trained.isPartial && copies.length > 0;
  return {
    found: positions.filter((position) => position >= 0).length,
    unseen,
    theirs: takeRows(
      tables.data,
      unseen.map((row) => positions[row]),
    ),
    areAllNew: canTell && positions.every((position) => !(flags[position] & LABELLED)),
    recognised: copies.length > 0 ? found : undefined,
    isFresher: canTell && (await isFresher(tables.data, flags, added, timeColumn)),
    parts:
      canTell && identifiesRows(copies[0])
        ? { tested: takeRows(tables.data, tested), added: takeRows(tables.data, added) }
        : undefined,
  };
}
