// What an export has done to the rows that earlier exports had.
import type { DataFrame } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { takeRows } from '../data/row-matching.js';
import { columnOf, isStable, sampleColumns, type Profile } from '../model/profile.js';
import { countRelabelled, type HashedTable } from './overlap.js';
import { findRevisions, type Revision, type RowNaming } from './revisions.js';

/** Fewer new labels than this are a few corrections by hand. */
const MIN_RELABELLED = 5;
/** Fewer values than this do not show their usual size. */
const MIN_VALUES = 10;
/** A factor on this fraction of the old rows is no mending of a few. */
const MOST_ROWS = 0.5;

/** How one column has changed in the rows that an earlier table had. */
export type ColumnChange =
  | { how: 'rescaled'; column: string; factor: number }
  | { how: 'revised'; column: string; revision: Revision }
  | { how: 'relabelled'; column: string; rows: number };

type Rescaling = Extract<ColumnChange, { how: 'rescaled' }>;

function isStableIn(profile: Profile, name: string): boolean {
  const column = columnOf(profile, name);
  return column !== undefined && isStable(column);
}

/** Whether the rescaling puts right some rows that the earlier table had in other units. The new rows then have the usual size. */
async function isMending(
  table: DataFrame,
  earlier: Profile,
  { column, factor }: Rescaling,
  newRows: Int32Array | undefined,
): Promise<boolean> {
  const field = findField(await table.schema(), column);
  const cuts = columnOf(earlier, column)?.distribution?.cuts;
  if (!newRows || !field || !cuts) return false;
  const sample = (await sampleColumns(takeRows(table, newRows), [field])).get(field.name);
  if (!sample || sample.values.length < MIN_VALUES) return false;
  const sizes = Float64Array.from(sample.values as number[], Math.abs).sort();
  const usualSize = Math.abs(cuts.values[cuts.shares.findIndex((fraction) => fraction >= 0.5)]);
  const ratio = sizes[sizes.length >> 1] / usualSize;
  // Mending some rows moves the median a little too, so it only has to be nearer to the usual size than to the rescaled one.
  return Math.abs(Math.log(ratio)) < Math.abs(Math.log(ratio / factor));
}

export interface ChangesSinceLive {
  /** The fraction of the live model's rows that are still there, changed or not. */
  found: number;
  changes: ColumnChange[];
  /** Every column in which old rows have changed, whether or not that is news. */
  revisedColumns: string[];
}

/** `isWatched` says whether a column's changes count. A column that was revised for the live model too is so in every export. */
export async function changesSinceLive(
  table: DataFrame,
  live: Profile,
  newRows: Int32Array | undefined,
  { isWatched, ...naming }: RowNaming & { isWatched: (column: string) => boolean },
): Promise<ChangesSinceLive> {
  const { found, revisions } = await findRevisions(table, live, naming);
  const changes: ColumnChange[] = [];
  for (const revision of revisions) {
    const { column, share, factor } = revision;
    if (!isStableIn(live, column) || !isWatched(column)) continue;
    if (factor) {
      const rescaling: Rescaling = { how: 'rescaled', column, factor };
      if (share >= MOST_ROWS || !(await isMending(table, live, rescaling, newRows))) changes.push(rescaling);
    } else if (!live.revised?.includes(column)) changes.push({ how: 'revised', column, revision });
  }
  return { found, changes, revisedColumns: revisions.map(({ column }) => column) };
}

/** What has been done to the newest rows of one earlier table. Putting their units right does not count. */
async function rewritesOf(rows: HashedTable, earlier: Profile): Promise<{ rescaled: Rescaling[]; relabelled: number }> {
  const now = earlier.seen && (await rows.hashedLike(earlier.seen));
  const overlap = await rows.overlapWith(earlier);
  if (!earlier.seen || !now || !overlap || overlap.kept === 1) return { rescaled: [], relabelled: 0 };
  const { revisions } = await findRevisions(rows.table, { ...earlier, witnesses: earlier.newest });
  const rescaled: Rescaling[] = [];
  let hasMended = false;
  for (const { column, factor } of revisions) {
    if (!factor || !isStableIn(earlier, column)) continue;
    const rescaling: Rescaling = { how: 'rescaled', column, factor };
    if (await isMending(rows.table, earlier, rescaling, overlap.added)) hasMended = true;
    else rescaled.push(rescaling);
  }
  const relabelled = hasMended ? 0 : countRelabelled(earlier.seen, now);
  return { rescaled, relabelled: relabelled >= MIN_RELABELLED ? relabelled : 0 };
}

export interface RecentChanges {
  /** Whether rows of the recent tables have other labels or units now, even if that is no news. */
  isRewritten: boolean;
  changes: ColumnChange[];
  /** How many rows have another label than in the last sound table. */
  relabelled: number;
}

/**
 * Finds changed labels and units in the newest rows of the `recent` tables, which are too few to show in the whole. Only a
 * table without such changes is compared with, so mending an export is no change, and neither are nightly corrections.
 */
export async function recentChanges(rows: HashedTable, recent: Profile[], label = ''): Promise<RecentChanges> {
  const sound = recent.filter(({ isRewritten }) => !isRewritten);
  for (const earlier of sound.length > 0 ? sound : recent.slice(0, 1)) {
    const { rescaled, relabelled } = await rewritesOf(rows, earlier);
    if (rescaled.length + relabelled === 0) continue;
    if (sound.length === 0) return { isRewritten: true, changes: [], relabelled: 0 };
    // New labels that the last table had already were reported then.
    const isNews = relabelled > 0 && (await rows.overlapWith(recent[0]))?.kept !== 1;
    const labels: ColumnChange[] = isNews ? [{ how: 'relabelled', column: label, rows: relabelled }] : [];
    return { isRewritten: true, changes: [...rescaled, ...labels], relabelled };
  }
  return { isRewritten: false, changes: [], relabelled: 0 };
}
