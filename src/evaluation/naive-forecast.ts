// What a forecaster without a model would say. By time, that is the baseline and the scale of MASE.
import { DAY_MS, HOUR_MS } from '../base/durations.js';
import type { ResamplingPlan } from '../config/resampling.js';
import { findCopies } from '../data/copies.js';
import type { DataFrame, Timeline } from '../data/dataframe.js';
import { findField, foldName, kindOf } from '../data/field.js';
import { numberKeys } from '../data/key-numbers.js';
import { keysOf, positionsWhere, takeRows } from '../data/row-matching.js';
import { readNumbers } from '../ml/whole-columns.js';
import { readTimes, timesOf } from './splits.js';

/** For each spacing of rows, the lengths of its usual seasons. */
const SEASONS = [
  { from: HOUR_MS, to: HOUR_MS, lags: [24, 168] },
  { from: DAY_MS, to: DAY_MS, lags: [7, 364] },
  { from: 7 * DAY_MS, to: 7 * DAY_MS, lags: [52] },
  { from: 28 * DAY_MS, to: 31 * DAY_MS, lags: [12] },
  { from: 89 * DAY_MS, to: 92 * DAY_MS, lags: [4] },
];
const MAX_SERIES_CANDIDATES = 6;

export interface NaiveForecast {
  /** The mean absolute change from one period to the next, in the training rows. */
  scale: number;
  /**
   * For each row that was asked for: the label one period before, the label one season before, or the mean, whichever did
   * best on the training rows. The mean fills the gaps.
   */
  forecast: Float64Array;
}

/** Undefined unless the plan is by time, and the test rows have their times. */
export async function timelineOf(
  plan: ResamplingPlan | undefined,
  table: DataFrame,
  test: DataFrame,
): Promise<Timeline | undefined> {
  const times = await timesOf(test, plan);
  if (plan?.by !== 'time' || !times?.length || !findField(await table.schema(), plan.column)) return undefined;
  return { table, plan, cutOff: times.reduce((first, time) => Math.min(first, time)) };
}

/** The columns that tell one series from another: those under which no time occurs twice. */
async function seriesColumns(table: DataFrame, plan: ResamplingPlan, label: string): Promise<string[] | undefined> {
  const fields = (await table.schema()).filter(
    ({ name }) => ![plan.column, label].map(foldName).includes(foldName(name)),
  );
  const rows = await table.count();
  const isOneEach = async (columns: string[]): Promise<boolean> => {
    const { distinct, repeats } = findCopies(await keysOf(table, [...columns, plan.column]));
    // A table that was loaded twice has each time twice.
    return (
      distinct >=
      0.99 *
        (repeats === 'reloaded' ? findCopies(await keysOf(table, [...columns, plan.column, label])).distinct : rows)
    );
  };
  const declared = [plan.groupColumn ?? [], plan.idColumns ?? []].map((names) =>
    [names].flat().filter((name) => findField(fields, name)),
  );
  for (const columns of [...declared.filter(({ length }) => length > 0), []]) {
    if ((await isOneEach(columns)) && findCopies(await keysOf(table, columns)).distinct <= rows / 3) return columns;
  }

  const candidates: string[] = [];
  for (const field of fields.filter((each) => ['text', 'integer'].includes(kindOf(each)))) {
    if (candidates.length === MAX_SERIES_CANDIDATES) break;
    if (findCopies(await keysOf(table, [field.name])).distinct > rows / 3) continue;
    if (await isOneEach([field.name])) return [field.name];
    candidates.push(field.name);
  }
  for (const pair of candidates.flatMap((first, i) => candidates.slice(i + 1).map((second) => [first, second])))
    if ((await isOneEach(pair)) && findCopies(await keysOf(table, pair)).distinct <= rows / 3) return pair;
  return undefined;
}

function seasonalLags(times: Float64Array): number[] {
  const gaps = times.subarray(1).map((time, i) => time - times[i]);
  const usual = gaps.sort()[gaps.length >> 1];
  return SEASONS.find(({ from, to }) => usual >= from && usual <= to)?.lags ?? [];
}

/** Undefined where the rows form no series, as with many sales on each day. */
export async function naiveForecast(
  { table, plan, cutOff }: Timeline,
  { label, mean }: { label: string; mean: number },
  wanted: DataFrame,
): Promise<NaiveForecast | undefined> {
  const series = findField(await table.schema(), label) && (await seriesColumns(table, plan, label));
  const wantedFields = await wanted.schema();
  if (!series || ![plan.column, ...series].every((name) => findField(wantedFields, name))) return undefined;
  const [labels] = await readNumbers(table, [label]);
  const times = await readTimes(table, plan.column);
  const { ids, size } = numberKeys(await keysOf(table, series), await keysOf(wanted, series));
  const periods = Float64Array.from(new Set(times)).sort();
  const periodAt = new Map(Array.from(periods, (time, period) => [time, period]));
  const periodsOf = (all: Float64Array): Float64Array => all.map((time) => periodAt.get(time) ?? NaN);
  const periodOfRow = periodsOf(times);

  const histories = Array.from({ length: size }, () => new Map<number, number>());
  const inOrder = Int32Array.from(times.keys()).sort((a, b) => times[a] - times[b]);
  const latest = new Float64Array(size).fill(NaN);
  /** For each series and period, the last label that was known by then. */
  const previous = Array.from({ length: size }, () => new Map<number, number>());
  // A label that looks ahead is known only once its gap has passed.
  const isKnownBy = (labelled: number, time: number): boolean => labelled < time && labelled + (plan.gap ?? 0) <= time;
  let known = 0;
  let changes = 0;
  let steps = 0;
  for (const row of inOrder) {
    for (; isKnownBy(times[inOrder[known]], times[row]); known++) {
      const earlier = inOrder[known];
      latest[ids[0][earlier]] = histories[ids[0][earlier]].get(periodOfRow[earlier]) ?? latest[ids[0][earlier]];
    }
    const id = ids[0][row];
    const period = periodOfRow[row];
    if (previous[id].has(period)) continue;
    previous[id].set(period, latest[id]);
    if (Number.isNaN(labels[row])) continue;
    if (times[row] < cutOff && !Number.isNaN(latest[id])) {
      changes += Math.abs(labels[row] - latest[id]);
      steps++;
    }
    histories[id].set(period, labels[row]);
  }

  type Method = (id: number, period: number) => number;
  const last: Method = (id, period) => previous[id].get(period) ?? NaN;
  const seasonal = seasonalLags(periods).map(
    (lag): Method =>
      (id, period) =>
        (isKnownBy(periods[period - lag], periods[period]) ? histories[id].get(period - lag) : undefined) ??
        last(id, period),
  );
  const orMean = (value: number): number => (Number.isNaN(value) ? mean : value);
  const errorOf = (method: Method): number =>
    labels.reduce((sum, actual, row) => {
      const miss = times[row] < cutOff ? actual - orMean(method(ids[0][row], periodOfRow[row])) : 0;
      return sum + (miss ** 2 || 0);
    }, 0);
  const methods = [(): number => mean, last, ...seasonal];
  const errors = methods.map(errorOf);
  const best: Method = methods[errors.indexOf(Math.min(...errors))];
  const wantedPeriods = periodsOf(await readTimes(wanted, plan.column));
  return { scale: changes / steps, forecast: wantedPeriods.map((period, row) => orMean(best(ids[1][row], period))) };
}

/** The rows before the test, if they have this column. */
export async function rowsBeforeTest(timeline: Timeline | undefined, column: string): Promise<DataFrame | undefined> {
  if (!timeline || !findField(await timeline.table.schema(), column)) return undefined;
  const { table, plan, cutOff } = timeline;
  const times = await readTimes(table, plan.column);
  return takeRows(
    table,
    positionsWhere(times.length, (row) => times[row] < cutOff),
  );
}
