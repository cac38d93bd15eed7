// A challenger's split, adjusted so that the champion can be judged on its test rows too.
import type { ConfigProperties } from '../config/properties.js';
import { resamplingPlan } from '../config/resampling.js';
import { setting } from '../config/settings.js';
import { identifiesRows } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { positionsWhere } from '../data/row-matching.js';
import { TEST, TRAIN, readTimes, type Sides } from '../evaluation/splits.js';
import type { Tables } from '../model/fingerprints.js';
import { recogniseIn, type Recognition } from '../diff/recognition.js';
import { LABELLED, LEARNED, TESTED, drawOf, hasLabels, type TrainingRows } from '../model/training-rows.js';

/** By time, the test rows reach back over at most this many retrainings, so that a change is learned within days. */
const RUNS_TO_TEST_ON = 4;
/** They reach further where that would leave fewer than this many. */
const ENOUGH_ROWS = 100;
/** With a stable key, rows change sides only at the edges of a stratified split. */
const MAX_MOVED = 0.05;

export interface Rival {
  rows: TrainingRows;
  label?: string;
  /** The last times in the tables of the latest versions. */
  ends: number[];
}

/** A new export date or a renumbered index draws all rows anew, which would leave the champion few that it never saw. */
function keepSides(sides: Sides, { flags, copies }: Recognition): Sides {
  const before = (row: number): number => (flags[row] & TESTED ? TEST : TRAIN);
  const known = positionsWhere(sides.length, (row) => flags[row]);
  const moved = known.filter((row) => sides[row] !== before(row));
  if (moved.length <= MAX_MOVED * known.length || !copies.every(identifiesRows)) return sides;
  const kept = sides.slice();
  for (const row of moved) kept[row] = before(row);
  return kept;
}

/** Shares the rows that the champion never saw between training and the test. */
async function shareUnseen(
  data: DataFrame,
  sides: Sides,
  { flags }: Recognition,
  rival: Rival,
  column: string,
  minRows: number,
): Promise<Sides> {
  const times = await readTimes(data, column);
  const isLabelled = await hasLabels(data, rival.label);
  const latest = (wanted: number): number =>
    times.reduce((last, time, row) => (flags[row] & wanted ? Math.max(last, time) : last), -Infinity);
  const learnedUntil = latest(LEARNED);
  const unseen = times.filter((time, row) => time > learnedUntil && isLabelled[row]).sort();
  const lastTime = unseen[unseen.length - 1];
  const hasNewRows = lastTime > latest(LABELLED);
  if (unseen.length < minRows || !hasNewRows) return sides;

  const earlierEnds = [...new Set(rival.ends)].filter((end) => end < lastTime).sort((a, b) => b - a);
  const recent = unseen.filter((time) => time > (earlierEnds[RUNS_TO_TEST_ON - 1] ?? -Infinity)).length;
  const wanted = Math.max(minRows, Math.min(Math.floor(unseen.length / 2), Math.max(recent, ENOUGH_ROWS)));
  const cutOff = unseen[unseen.length - wanted];
  return sides.map((side, row) => (times[row] < cutOff ? TRAIN : side));
}

export async function challengerSides(
  config: ConfigProperties,
  tables: Tables,
  sides: Sides,
  rival: Rival,
): Promise<Sides> {
  const plan = resamplingPlan(config);
  if (plan.by === 'time') {
    const minRows = Math.max(1, setting(config, 'retrain.minRows'));
    return shareUnseen(tables.data, sides, await recogniseIn(rival.rows, tables), rival, plan.column, minRows);
  }
  const isDrawnAlike = rival.rows.draw === drawOf(plan, setting(config, 'evaluation.trainRatio'));
  return plan.by !== 'group' && isDrawnAlike ? keepSides(sides, await recogniseIn(rival.rows, tables)) : sides;
}
