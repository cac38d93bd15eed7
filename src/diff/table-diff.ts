// Which rows of a table that is about to be trained on are old, new or changed. The checks only read the answer.
import type { ResamplingPlan } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { isSameName, namesOf } from '../data/field.js';
import { takeRows } from '../data/row-matching.js';
import { columnOf, isStable, type ColumnProfile, type Duplicates, type Profile } from '../model/profile.js';
import { changesSinceLive, recentChanges, type ColumnChange } from './changed-rows.js';
import { countDuplicates } from './duplicates.js';
import { HashedTable, NEARLY_ALL, type Overlap } from './overlap.js';
import { sampleForRevisions, type RowNaming } from './revisions.js';

/** While this fraction of the live model's rows is unchanged, a sample could not show a revision. */
const UNREVISED = 0.98;
/** A table that has kept less of the last one's rows is another table, whose rows are all new. */
const SAME_TABLE = 0.5;

/** The profiles of the tables that a model was lately trained on. */
export interface EarlierTables {
  /** The live model's table. */
  live?: Profile;
  /** The table of the last training, where that is not the live model's. */
  latest?: Profile;
  /** The tables of the last few trainings on other data, the newest first. The live model's is among them. */
  recent: Profile[];
  /** The most rows that a recent training had. */
  mostRows: number;
}

export interface TableDiff {
  earlier: EarlierTables;
  /** How many rows the table has without copies. */
  distinctRows: number;
  duplicates: Duplicates;
  sinceLive?: Overlap;
  sinceLatest?: Overlap;
  /** The fraction of the live model's rows that are still there, changed or not. Absent where nearly all are unchanged. */
  found?: number;
  /** The positions of the rows that are new since the live model, and then of those since the last training. */
  newRows: Int32Array[];
  /** What has changed in the live model's rows. */
  changes: ColumnChange[];
  /** What has changed in the newest rows of the recent tables. */
  recentChanges: ColumnChange[];
  /** How many rows of the recent tables have another label now, unless some do in every table. */
  relabelled: number;
  /** Whether old rows have other labels or units now. */
  isRewritten: boolean;
}

export interface DiffOptions extends RowNaming {
  /** The profiles of the table's columns. */
  columns: ColumnProfile[];
  plan?: ResamplingPlan;
  /** Whether changes to a column count. */
  isWatched: (column: string) => boolean;
}

/** The rows that the last table without rewrites lacked. */
async function arrivedRows(rows: HashedTable, { recent }: EarlierTables): Promise<Int32Array | undefined> {
  const lastSound = recent.find(({ isRewritten }) => !isRewritten) ?? recent.at(0);
  const added = (await rows.overlapWith(lastSound))?.added;
  return added?.length ? added : undefined;
}

/** The last night's rows get a batch to themselves, since they would be lost among all those since an old champion. */
function newBatches(count: number, sinceLive: Overlap | undefined, sinceLatest: Overlap | undefined): Int32Array[] {
  const afterLive = sinceLive ? sinceLive.added : Int32Array.from({ length: count }, (_, row) => row);
  const afterLatest = sinceLatest && sinceLatest.kept >= SAME_TABLE ? sinceLatest.added : undefined;
  return [afterLive, afterLatest].filter((batch) => batch !== undefined).filter((batch) => batch.length > 0);
}

/** Also gives the table's profile, which has what the next table's diff needs. */
export async function diffTable(
  table: DataFrame,
  earlier: EarlierTables,
  { columns, label, keyColumns, plan, isWatched }: DiffOptions,
): Promise<{ diff: TableDiff; profile: Profile }> {
  const { live } = earlier;
  const rows = new HashedTable(table);
  const count = await table.count();
  const stable = namesOf(columns.filter(isStable));
  const duplicates = await countDuplicates(rows, stable, { label, plan, keyColumns });
  const sinceLive = await rows.overlapWith(live);
  const sinceLatest = await rows.overlapWith(earlier.latest);
  const arrived = await arrivedRows(rows, earlier);

  const mayBeRevised = live?.witnesses && (sinceLive?.kept ?? 0) < UNREVISED;
  const old = mayBeRevised ? await changesSinceLive(table, live, arrived, { label, keyColumns, isWatched }) : undefined;
  const changes = old?.changes ?? [];
  const recent = await recentChanges(rows, earlier.recent, label);
  const isRewritten =
    recent.isRewritten || changes.some(({ how, column }) => how === 'rescaled' || isSameName(column, label));

  const sinceLast = sinceLatest ?? sinceLive;
  const areFewNew = arrived !== undefined && arrived.length < count / 2;
  return {
    diff: {
      earlier,
      distinctRows: Math.round(count * (1 - duplicates.rows)),
      duplicates,
      sinceLive,
      sinceLatest,
      found: old?.found,
      newRows: live ? newBatches(count, sinceLive, sinceLatest) : [],
      changes,
      recentChanges: recent.changes,
      relabelled: recent.relabelled,
      isRewritten,
    },
    profile: {
      rows: count,
      columns,
      duplicates,
      seen: stable.length > 0 ? await rows.hashed(stable, label) : undefined,
      witnesses: await sampleForRevisions(table, label),
      newest: areFewNew ? await sampleForRevisions(takeRows(table, arrived), label) : undefined,
      added: live && namesOf(columns.filter(({ name }) => !columnOf(live, name))),
      revised: old?.revisedColumns,
      hasGrown: sinceLast && sinceLast.kept >= NEARLY_ALL && Boolean(sinceLast.added?.length),
      isRewritten,
    },
  };
}
