// A challenger's split, adjusted so that the champion can be judged on its test rows too.
import type { ResamplingPlan } from '../config/resampling.js';
import { identifiesRows } from '../data/copies.js';
import { positionsWhere } from '../data/row-matching.js';
import { TEST, TRAIN, type Sides } from '../evaluation/splits.js';
import type { Tables } from '../model/fingerprints.js';
import { recogniseIn } from '../diff/recognition.js';
import { TESTED, drawOf, type TrainingRows } from '../model/training-rows.js';

/** By time, the test reaches back before the last retraining where it would have fewer rows than this. */
const ENOUGH_ROWS = 100;
/** With a stable key, rows change sides only at the edges of a stratified split. */
const MAX_MOVED = 0.05;

export interface Rival {
  rows: TrainingRows;
  /** The times of the newest labelled rows of the champion, and of the versions since. */
  ends: number[];
}

/** A new export date or a renumbered index draws all rows anew, which would leave the champion few that it never saw. */
export async function keepSides(
  tables: Tables,
  sides: Sides,
  { rows }: Rival,
  { plan, trainRatio }: { plan: ResamplingPlan; trainRatio: number },
): Promise<Sides> {
  if (plan.by === 'group' || rows.draw !== drawOf(plan, trainRatio)) return sides;
  const { flags, copies } = await recogniseIn(rows, tables);
  const before = (row: number): number => (flags[row] & TESTED ? TEST : TRAIN);
  const known = positionsWhere(sides.length, (row) => flags[row]);
  const moved = known.filter((row) => sides[row] !== before(row));
  if (moved.length <= MAX_MOVED * known.length || !copies.every(identifiesRows)) return sides;
  const kept = sides.slice();
  for (const row of moved) kept[row] = before(row);
  return kept;
}

/**
 * By time, the earliest time that is worth testing on. The model will be used until the next retraining, so its test is
 * the period since the last. With nothing new since the champion, it is the champion's own test.
 * `times` are those of the table's rows, and NaN for a row without a label.
 */
export async function earliestTestTime(
  tables: Tables,
  times: Float64Array,
  { rows, ends }: Rival,
  minRows: number,
): Promise<number> {
  const sorted = times.filter((time) => !Number.isNaN(time)).sort();
  const lastEnd = Math.max(...ends.filter((end) => end < sorted[sorted.length - 1]));
  if (lastEnd === -Infinity) {
    const { flags } = await recogniseIn(rows, tables);
    return (
      times
        .filter((time, row) => flags[row] & TESTED && !Number.isNaN(time))
        .sort()
        .at(0) ?? -Infinity
    );
  }
  const firstNew = sorted.findIndex((time) => time > lastEnd);
  return sorted[Math.max(0, Math.min(firstNew, sorted.length - Math.max(minRows, ENOUGH_ROWS)))];
}
