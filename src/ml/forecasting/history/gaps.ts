// What a period without a row means, and how many such periods a table may have.
import { BraiseError } from '../../../base/errors.js';
import { formatCount } from '../../../base/text.js';
import { describePeriod, type Calendar } from '../calendar.js';
import type { ForecastTask } from '../series.js';
import { gapsBetween, median, sumOf } from '../statistics.js';

/** A table may have this many empty periods, or this many for each of its rows. */
const MOST_GAPS = { always: 2_000_000, perRow: 100 };
const FEWEST_GAPS = 3;
/** A count that is ever this small could as well be 0. */
const SMALL_COUNT = 3;
/** A stretch in which no series has a row, and in which this many were to be expected, is a hole in the export. */
const ROWS_IN_A_HOLE = 20;

/** A series' rows that have a label. */
export interface Observed {
  periods: number[];
  values: number[];
}

const gapCount = ({ periods }: Observed): number => gapsBetween(periods).filter((gap) => gap > 1).length;

/** Whether the series may well have had a 0: it comes near it, or has a gap after every few rows. */
function mayBeZero(observed: Observed): boolean {
  const { values } = observed;
  const least = values.reduce((a, b) => Math.min(a, b));
  const isWhole = values.every(Number.isInteger);
  const isPatchy = gapCount(observed) >= (values.length - 1) / 4;
  if (isWhole) return isPatchy || least <= Math.max(SMALL_COUNT, median(values) / 10);
  return isPatchy && least <= median(values) / 3;
}

/** Whether the table is one of sales or other counts that has no rows for its zeros. */
function leavesOutZeros(series: Observed[]): boolean {
  if (!series.every(({ values }) => values.every((value) => value !== 0))) return false;
  const withGaps = series.filter((one) => gapCount(one) > 0);
  const telling = sumOf(withGaps.filter(mayBeZero).map(gapCount));
  return telling >= FEWEST_GAPS && telling >= sumOf(withGaps.map(gapCount)) / 2;
}

/** The periods of the stretches in which the whole table has no row, though it has had many in any stretch as long. */
function holesIn(series: Observed[]): Set<number> {
  const periods = [...new Set(series.flatMap((one) => one.periods))].sort((a, b) => a - b);
  const gaps = gapsBetween(periods);
  const rows = sumOf(series.map(({ values }) => values.length));
  const perPeriod = rows / (sumOf(gaps) - gaps.reduce((a, b) => Math.max(a, b), 0) + 2);
  // A shop that is closed every Sunday or every August has many such stretches, and they are zeros.
  const third = gaps.toSorted((a, b) => b - a).at(2) ?? 1;
  const isHole = (gap: number): boolean => (gap - 1) * perPeriod >= ROWS_IN_A_HOLE && gap > 3 * third;
  return new Set(
    gaps.flatMap((gap, i) => (isHole(gap) ? Array.from({ length: gap - 1 }, (_, t) => periods[i] + t + 1) : [])),
  );
}

export interface GapMeaning {
  gaps: ForecastTask['gaps'];
  /** For each series. */
  areZeros: boolean[];
  /** These periods are unknown even so. */
  holes: Set<number>;
}

export function meaningOfGaps(series: Observed[], asked: ForecastTask['gaps']): GapMeaning {
  const gaps = asked === 'auto' && leavesOutZeros(series) ? 'counts' : asked;
  if (gaps !== 'counts') return { gaps, areZeros: series.map(() => gaps === 'zero'), holes: new Set() };
  return { gaps, areZeros: series.map(mayBeZero), holes: holesIn(series) };
}

/** `endOf` gives the period to which a series will be laid out. */
export function refuseVastGaps(series: Observed[], endOf: (series: number) => number, calendar: Calendar): void {
  const rows = sumOf(series.map(({ values }) => values.length));
  const empty = sumOf(series.map(({ periods }, i) => endOf(i) - periods[0] + 1)) - rows;
  if (empty <= Math.max(MOST_GAPS.always, MOST_GAPS.perRow * rows)) return;
  let [from, to] = [0, 0];
  series.forEach(({ periods }, i) =>
    periods.forEach((period, at) => {
      const next = periods[at + 1] ?? endOf(i);
      if (next - period > to - from) [from, to] = [period, next];
    }),
  );
  throw new BraiseError(
    `The table has ${formatCount(rows)} values and ${formatCount(empty)} empty periods between them, which is too many to forecast from. ` +
      `The longest gap is from "${describePeriod(calendar, from)}" to "${describePeriod(calendar, to)}". ` +
      'Mend that date if it is wrong, or add the rows up to longer periods.',
  );
}
