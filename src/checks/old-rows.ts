// What an export has done to the rows that earlier ones had.
import { formatCount, formatPercent } from '../base/text.js';
import { findField } from '../data/field.js';
import { takeRows } from '../data/row-matching.js';
import { countRelabelled, hasUsualUnits } from '../diff/overlap.js';
import { isSteady, sampleColumns, type Profile } from '../model/profile.js';
import { findRevisions, type Revision } from '../diff/revisions.js';
import { columnOf, roleOf, type TableUnderCheck } from './table-under-check.js';

const MIN_RELABELLED = 5;

/** The rows that the last table without faults lacked. */
export async function arrivedRows(subject: TableUnderCheck): Promise<Int32Array | undefined> {
  const { recent } = subject.earlier;
  const added = (await subject.overlapWith(recent.find(({ isRewritten }) => !isRewritten) ?? recent.at(0)))?.added;
  return added?.length ? added : undefined;
}

/** Whether it was the earlier table that had some rows in other units, as the rest of it and the new rows show. */
async function isMended(
  subject: TableUnderCheck,
  live: Profile,
  { column, factor }: Revision,
  arrived?: Int32Array,
): Promise<boolean> {
  if (!arrived) return false;
  const field = findField(await subject.table.schema(), column)!;
  const sample = (await sampleColumns(takeRows(subject.table, arrived), [field])).get(field.name);
  return sample !== undefined && hasUsualUnits(columnOf(live, column).distribution!, sample, factor!);
}

/** Gives the columns in which old rows have changed. */
export async function checkOldRows(
  subject: TableUnderCheck,
  live: Profile,
  arrived: Int32Array | undefined,
): Promise<string[]> {
  const { checker, earlier, changes } = subject;
  const { found, revisions } = await findRevisions(subject.table, live, earlier.label);
  changes.found = found;
  for (const revision of revisions) {
    const { column, share, factor } = revision;
    const isSerial = !isSteady(columnOf(live, column));
    if (isSerial || checker.ignores(column) || !earlier.matters(column)) continue;
    if (factor && (share >= 0.5 || !(await isMended(subject, live, revision, arrived))))
      subject.noteUnits(column, factor, 'the same rows');
    if (factor || live.revised?.includes(column)) continue;
    changes.revisions.push(revision);
    checker.note(
      'revised',
      column,
      roleOf(column, earlier),
      `has changed in ${formatPercent(share)} of the rows that were there before`,
    );
  }
  return revisions.map(({ column }) => column);
}

/** What has been done to the latest rows of an earlier table. Putting their units right is nothing. */
async function rewritesOf(
  subject: TableUnderCheck,
  profile: Profile,
): Promise<{ rescaled: Revision[]; relabelled: number }> {
  const now = await subject.hashedLike(profile.seen);
  const overlap = await subject.overlapWith(profile);
  if (!now || overlap!.kept === 1) return { rescaled: [], relabelled: 0 };
  const { revisions } = await findRevisions(subject.table, { ...profile, witnesses: profile.newest });
  const scaled = revisions.filter(({ column, factor }) => factor && isSteady(columnOf(profile, column)));
  const rescaled: Revision[] = [];
  for (const revision of scaled)
    if (!(await isMended(subject, profile, revision, overlap!.added))) rescaled.push(revision);
  const relabelled = rescaled.length < scaled.length ? 0 : countRelabelled(profile.seen!, now);
  return { rescaled, relabelled: relabelled >= MIN_RELABELLED ? relabelled : 0 };
}

/**
 * Finds changed labels and units in the latest rows, which are too few to show in the whole. Only a table without such
 * changes is a yardstick, so mending an export is no finding, and neither are corrections that come every night.
 */
export async function checkLatestRows(subject: TableUnderCheck): Promise<boolean> {
  const { recent, label = '' } = subject.earlier;
  const sound = recent.filter(({ isRewritten }) => !isRewritten);
  for (const profile of sound.length > 0 ? sound : recent.slice(0, 1)) {
    const { rescaled, relabelled } = await rewritesOf(subject, profile);
    if (rescaled.length + relabelled === 0) continue;
    if (sound.length === 0) return true;
    for (const { column, factor } of rescaled) subject.noteUnits(column, factor!, 'the same rows');
    if (!subject.checker.ignores(label)) subject.changes.relabelled = relabelled;
    // Labels that the last table had already were told of then.
    const isNews = relabelled > 0 && (await subject.overlapWith(recent[0]))?.kept !== 1;
    if (isNews)
      subject.checker.note(
        'revised',
        label,
        'The label',
        `has changed in ${formatCount(relabelled)} of the rows that were there before`,
      );
    return true;
  }
  return false;
}
