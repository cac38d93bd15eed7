// The metrics of matched outcomes, by period and by segment.
import { DAY_MS } from '../base/durations.js';
import { groupBy } from '../base/groups.js';
import { compareText, formatNumber, shorten } from '../base/text.js';
import type { Monitoring } from '../contracts/monitoring.js';
import type { TextColumn } from '../data/columns.js';
import type { MetricName } from '../evaluation/metrics.js';
import { errorOf } from './degradation.js';
import { scoresOf, type Matches } from './matches.js';

const MAX_PERIODS = 31;
const MAX_SEGMENTS = 5;
/** A column of numbers with more values than this is an amount, and is cut into ranges. */
const MAX_NUMBERS = { whole: 200, any: 20 };
const RANGES = 5;

export const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10);

/** Each gives the name of the period of a day since 1970. A week is named by its Monday. */
const PERIODS = {
  day: (day: number) => dayOf(day * DAY_MS),
  week: (day: number) => dayOf((day - ((day + 3) % 7)) * DAY_MS),
  month: (day: number) => dayOf(day * DAY_MS).slice(0, 7),
};

/** By when the predictions were made, in the shortest unit that leaves few enough. */
export function byPeriod(names: MetricName[], { outcomes, times }: Matches): Pick<Monitoring, 'period' | 'periods'> {
  const days = [...groupBy(times.keys(), (row) => Math.floor(times[row] / DAY_MS))];
  const periodsBy = (unit: keyof typeof PERIODS) => groupBy(days, ([day]) => PERIODS[unit](day));
  const period = (['day', 'week'] as const).find((unit) => periodsBy(unit).size <= MAX_PERIODS) ?? 'month';
  const periods = [...periodsBy(period)]
    .sort(([a], [b]) => compareText(a, b))
    .slice(-MAX_PERIODS)
    .map(([start, itsDays]) => ({
      start,
      ...scoresOf(
        names,
        outcomes,
        itsDays.flatMap(([, rows]) => rows),
      ),
    }));
  return { period, periods };
}

/** For each of the column's values, the name of its segment. */
function segmentNames({ codes, labels }: TextColumn): string[] {
  const numbers = labels.map((text) => (/^0\d/.test(text) ? NaN : Number(text)));
  const most = numbers.every(Number.isInteger) ? MAX_NUMBERS.whole : MAX_NUMBERS.any;
  if (labels.length <= most || !numbers.every(Number.isFinite)) return labels;
  const sorted = Float64Array.from(
    codes.filter((code) => code >= 0),
    (code) => numbers[code],
  ).sort();
  const cuts = Array.from({ length: RANGES }, (_, i) => sorted[Math.floor((i * sorted.length) / RANGES)]);
  return numbers.map((value) => {
    const at = cuts.findLastIndex((cut) => cut <= value);
    const end = at + 1 < RANGES ? `to under ${formatNumber(cuts[at + 1])}` : 'and more';
    return `${formatNumber(cuts[at])} ${end}`;
  });
}

/** The worst first. Small segments are worst by chance, so they count only where none has `minRows`. */
export function worstSegments(
  names: MetricName[],
  { outcomes }: Matches,
  column: TextColumn,
  { metric, minRows }: { metric: MetricName; minRows: number },
): NonNullable<Monitoring['segments']> {
  const segments = segmentNames(column);
  const all = [...groupBy(column.codes.keys(), (row) => (column.codes[row] < 0 ? null : segments[column.codes[row]]))];
  const large = all.filter(([, rows]) => rows.length >= minRows);
  return (large.length > 0 ? large : all)
    .flatMap(([value, rows]) => {
      const score = scoresOf([metric], outcomes, rows).metrics[metric];
      return score === null ? [] : { value, rows, error: errorOf(metric, score) };
    })
    .sort((a, b) => b.error - a.error)
    .slice(0, MAX_SEGMENTS)
    .map(({ value, rows }) => ({ value: value && shorten(value, 80), ...scoresOf(names, outcomes, rows) }));
}
