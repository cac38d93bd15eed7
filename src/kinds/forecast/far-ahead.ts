// Columns that are known ahead whose coming values lie far outside their history, as in other units.
import { endOf, lastPeriod, type Panel, type Series } from '../../ml/forecasting/series.js';

const LEAST_HISTORY = 8;
/** A value is far out at this many times the history's end, or at that share of it. */
const FACTOR = 2.5;
/** Or if it is beyond the end by these shares of the history's range and of that end, as Fahrenheit is beyond Celsius. */
const BEYOND = { range: 0.5, end: 0.25 };
/** At this many times the end, one value is enough. */
const WILD = 20;

interface Range {
  low: number;
  high: number;
  /** How many of the values are not 0, and how many there are. */
  nonZero: number;
  count: number;
}

export interface FarAhead {
  /** The series that have such values. */
  series: Series[];
  /** One of the first series' values, and the history that it is far from. */
  value: number;
  low: number;
  high: number;
}

function rangeOf(series: Series[], column: number): Range {
  const range = { low: Infinity, high: -Infinity, nonZero: 0, count: 0 };
  for (const { values, known } of series)
    for (const value of known[column].subarray(0, values.length)) {
      if (Number.isNaN(value)) continue;
      range.low = Math.min(range.low, value);
      range.high = Math.max(range.high, value);
      range.nonZero += Number(value !== 0);
      range.count++;
    }
  return range;
}

const gapOf = (value: number, { low, high }: Range): number => Math.max(0, value - high, low - value);

function isFar(value: number, range: Range): boolean {
  const { low, high } = range;
  if (low > 0 && (value >= FACTOR * high || value <= low / FACTOR)) return true;
  const size = Math.max(-low, high);
  // A price that has hardly moved has no range to measure its next step by.
  const isWide = high - low >= BEYOND.end * size;
  return isWide && gapOf(value, range) >= Math.max(BEYOND.range * (high - low), BEYOND.end * size);
}

function farValue({ values, known }: Series, column: number, range: Range): number | undefined {
  // The model has learned nothing from a column that never moved, and little of the size of one that is mostly 0.
  if (range.count < LEAST_HISTORY || range.low === range.high || range.nonZero < range.count / 2) return undefined;
  const coming = known[column].subarray(values.length).filter((value) => !Number.isNaN(value));
  const wild = coming.find((value) => Math.abs(value) >= WILD * Math.max(-range.low, range.high));
  if (wild !== undefined) return wild;
  const far = coming.filter((value) => isFar(value, range));
  if (far.length <= coming.length / 2) return undefined;
  // A trend gets there step by step.
  const path = [known[column].subarray(0, values.length).findLast((value) => !Number.isNaN(value)) ?? NaN, ...coming];
  const leap = coming.reduce((most, value, at) => Math.max(most, Math.abs(value - path[at]) || 0), 0);
  const middle = far.sort()[far.length >> 1];
  return leap >= gapOf(middle, range) / 2 ? middle : undefined;
}

/** One series must be far from the history of all. Its own is enough only where most series are far from theirs. */
export function farAhead(panel: Panel, column: number): FarAhead | undefined {
  if (panel.known[column].labels) return undefined;
  const last = lastPeriod(panel);
  const current = panel.series.filter((series) => endOf(series) === last);
  const farFrom = (rangeFor: (series: Series) => Range) =>
    current.flatMap((series) => {
      const range = rangeFor(series);
      const value = farValue(series, column, range);
      return value === undefined ? [] : { series, value, range };
    });
  const whole = rangeOf(panel.series, column);
  const fromItself = farFrom((series) => rangeOf([series], column));
  const found = fromItself.length > current.length / 2 ? fromItself : farFrom(() => whole);
  if (found.length === 0) return undefined;
  const [{ value, range }] = found;
  return { series: found.map(({ series }) => series), value, low: range.low, high: range.high };
}
