import type { DecimalMark } from '../../base/amounts.js';
import type { Calendar } from './calendar.js';
import { rulerOf } from './deviations.js';
import { median } from './statistics.js';

/** What to forecast. */
export interface ForecastTask {
  labelCol: string;
  /** With commas between the names, where several columns make the time. */
  timeCol: string;
  timeCols?: string[];
  /** Where series stand side by side: their columns. The label and the last series column are then made from those. */
  wideCols?: string[];
  seriesCols: string[];
  /** The columns whose values are known ahead. */
  knownCols: string[];
  horizon: number;
  /** What a period without a row means. `auto` becomes `counts` for a table that leaves out its zeros. */
  gaps: 'auto' | 'counts' | 'unknown' | 'zero';
  /** Whether freak values and an unfinished last period are set aside. */
  setsAside?: boolean;
  /** Whether the sums of the series are forecast too. */
  totals?: boolean;
  /** A country's code, and perhaps a state's. */
  holidays?: string;
  timeZone?: string;
  /** Of a label that is text. */
  decimal?: DecimalMark;
}

export const timeColumns = ({ timeCol, timeCols }: ForecastTask): string[] => timeCols ?? [timeCol];

/** By period: what it has in common with others at or around holidays, from the general to the particular. */
export type HolidayMarks = Record<number, string[] | undefined>;

/** A column beside the label. The values of one that has `labels` are positions among them. */
export interface Covariate {
  name: string;
  labels?: string[];
}

export interface Series {
  /** Its value in each series column. */
  key: (string | null)[];
  /** The period of its first value. */
  start: number;
  /** One for each period up to its last label. NaN is a gap. */
  values: Float64Array;
  /** The columns that are known ahead, from `start` to a horizon past its last label. */
  known: Float64Array[];
  /** How many of those coming periods have a row. */
  rowsAhead: number;
  /** Its first row's value in each of the panel's `traits`. */
  traits: number[];
  /** The periods whose values are to be set aside. */
  freaks?: number[];
}

/** All series of a table, on one calendar. */
export interface Panel {
  task: ForecastTask;
  calendar: Calendar;
  series: Series[];
  /** The last period that has a row, with a label or without. */
  lastRow?: number;
  /** The time of the last label. */
  lastTime?: number;
  /** The rows that reading left out, in words. */
  setAside?: string[];
  /** Whether clocks were put back, so that two values became one. */
  hasRepeatedHours?: boolean;
  /** A period that the loaded rows end in the middle of. */
  cutShort?: number;
  /** Whether the last period is among the freaks of all series. */
  isUnfinished?: boolean;
  holidays?: HolidayMarks;
  known: Covariate[];
  /** The other columns. Each is constant within every series before the period `changesAt`, or without one always. */
  traits: (Covariate & { changesAt?: number })[];
}

export const endOf = ({ start, values }: Series): number => start + values.length - 1;

export const firstPeriod = ({ series }: Panel): number =>
  series.reduce((first, { start }) => Math.min(first, start), Infinity);

export const lastPeriod = ({ series }: Panel): number =>
  series.reduce((last, oneSeries) => Math.max(last, endOf(oneSeries)), -Infinity);

export const nameOf = ({ key }: Pick<Series, 'key'>): string => key.map((part) => part ?? '(blank)').join(', ');

export function mean(values: ArrayLike<number>, from = 0, to = values.length): number {
  let sum = 0;
  for (let i = from; i < to; i++) sum += values[i];
  return sum / (to - from);
}

/** Of the straight line that fits best. */
export function slopeOf(y: Float64Array): number {
  const middle = (y.length - 1) / 2;
  const spread = (y.length * (y.length ** 2 - 1)) / 12;
  return y.reduce((sum, value, t) => sum + value * (t - middle), 0) / spread;
}

/** The panel as it was known at the end of the period `origin`. All that a backtest learns from passes through here. */
export function panelAt(panel: Panel, origin: number): Panel {
  const series = panel.series
    .filter(({ start }) => start <= origin)
    .map((oneSeries) => {
      const past = oneSeries.values.subarray(0, origin - oneSeries.start + 1);
      const length = past.findLastIndex((value) => !Number.isNaN(value)) + 1;
      const known = oneSeries.known.map((values) => values.subarray(0, length + panel.task.horizon));
      return { ...oneSeries, values: past.subarray(0, length), known };
    });
  const traits = panel.traits.map(({ changesAt, ...trait }) =>
    changesAt !== undefined && changesAt <= origin ? { ...trait, changesAt } : trait,
  );
  return { ...panel, series, traits };
}

/** Fills a gap of more than a season with the latest whole seasons, tilted to meet the values on both sides. */
function fillLongGap(filled: Float64Array, before: number, after: number, seasons: number[]): void {
  const ruler = rulerOf(filled);
  const at = (t: number): number => ruler.to(filled[t]);
  const season = seasons.findLast((length) => length <= before) ?? 1;
  const lag = season * Math.min(Math.ceil((after - before) / season), Math.floor((before + 1) / season));
  const copyAt = (t: number): number => at(before + 1 - lag + ((t - before - 1) % lag));
  const near = Array.from({ length: seasons[0] }, (_, i) => i);
  const usual = (differences: number[]): number => median(differences.filter(Number.isFinite)) || 0;
  const from = usual(near.map((i) => at(before - i) - at(before - i - lag)));
  const to = usual(near.map((i) => at(after + i) - copyAt(after + i)));
  for (let t = before + 1; t < after; t++) {
    const value = ruler.from(copyAt(t) + from + ((to - from) * (t - before)) / (after - before));
    filled[t] = ruler.isLog ? Math.max(0, value) : value;
  }
}

/** Fills each gap between two values along a straight line, bent as the same periods were a season before. */
export function withoutGaps(values: Float64Array, seasons: number[]): Float64Array {
  if (!values.includes(NaN)) return values;
  const season = seasons.at(0) ?? 1;
  const filled = values.slice();
  for (let before = 0, after = 1; after < values.length; after++) {
    if (Number.isNaN(values[after])) continue;
    const hasShape = season > 1 && before >= season;
    if (hasShape && after - before > season) fillLongGap(filled, before, after, seasons);
    else {
      const shape = (t: number): number => (hasShape ? filled[t - season] : 0);
      const [from, to] = [before, after].map((t) => values[t] - shape(t));
      for (let t = before + 1; t < after; t++)
        filled[t] = shape(t) + from + ((to - from) * (t - before)) / (after - before);
    }
    before = after;
  }
  return filled;
}

function meanChange(values: Float64Array, lag: number): number {
  let sum = 0;
  let count = 0;
  for (let t = lag; t < values.length; t++) {
    const change = Math.abs(values[t] - values[t - lag]);
    if (Number.isNaN(change)) continue;
    sum += change;
    count++;
  }
  return sum / count;
}

/** What MASE divides by: the seasonal naive forecast's error within the history. NaN where it made none. */
export function maseScale(values: Float64Array, season: number): number {
  const scale = meanChange(values, values.length > season ? season : 1);
  return scale > 0 ? scale : NaN;
}

/** The size of a series' recent errors, by which its band is measured. A series that never moved has only its level to go by. */
export function bandScale(values: Float64Array, season: number): number {
  const recent = values.subarray(-Math.max(3 * season, 24));
  return maseScale(recent, season) || maseScale(values, season) || Math.abs(values[values.length - 1]) / 10;
}

/** A series that was never negative is not forecast to be. */
export const floorOf = (values: Float64Array): number => (values.some((value) => value < 0) ? -Infinity : 0);

const SPARSE = { latest: 200, zeros: 0.3 };

/** Whether the series has often been 0 of late. */
export function isSparse({ values }: Series): boolean {
  const latest = values.subarray(-SPARSE.latest).filter(Number.isFinite);
  return latest.filter((value) => value === 0).length > SPARSE.zeros * latest.length;
}
