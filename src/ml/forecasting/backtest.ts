import { seasonsOf } from './calendar.js';
import { fitTrees, type FitHooks } from './global-trees.js';
import { forecastByMethod } from './methods.js';
import { bandScale, endOf, floorOf, maseScale, panelAt, type Panel } from './series.js';

const FEWEST_ORIGINS = 3;
const MOST_ORIGINS = 8;
/** Few series get more origins, until each step has about this many errors. */
const ERRORS_PER_STEP = 80;

/** What came true after an origin. `actuals` has a horizon of values for each of `series`, and NaN where there is none. */
export interface Outcome {
  origin: number;
  /** Positions in the whole panel. */
  series: Int32Array;
  actuals: Float64Array;
  maseScales: Float64Array;
  bandScales: Float64Array;
  floors: Float64Array;
}

export interface Backtest extends Outcome {
  byMethod: Float64Array[];
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * The periods to forecast from, earliest first. They lie a horizon apart, so that each one's outcome is known by the
 * next, and leave the usual series half its history. There is none where it is hardly longer than the horizon.
 */
export function chooseOrigins({ series, task: { horizon } }: Panel, wanted?: number): number[] {
  const end = median(series.map(endOf));
  const length = median(series.filter((candidate) => endOf(candidate) >= end).map(({ start }) => end - start + 1));
  const usual = Math.max(FEWEST_ORIGINS, Math.min(MOST_ORIGINS, Math.ceil(ERRORS_PER_STEP / series.length)));
  const possible = Math.floor((length - 2) / horizon);
  const count = Math.max(
    0,
    Math.min(possible, wanted ?? Math.min(usual, Math.max(1, Math.floor(length / 2 / horizon)))),
  );
  return Array.from({ length: count }, (_, i) => end - (count - i) * horizon);
}

/** The series that have a value at the origin, as they stood then, and what became of them. */
export function outcomeAfter(panel: Panel, origin: number): { past: Panel; outcome: Outcome } {
  const { horizon } = panel.task;
  const season = seasonsOf(panel.calendar).at(0) ?? 1;
  const positions = [...panel.series.keys()].filter((i) => {
    const { start, values } = panel.series[i];
    return Number.isFinite(values[origin - start]) && endOf(panel.series[i]) > origin;
  });
  const tested = positions.map((i) => panel.series[i]);
  const past = panelAt({ ...panel, series: tested }, origin);
  const actuals = new Float64Array(tested.length * horizon).fill(NaN);
  tested.forEach(({ start, values }, i) =>
    actuals.set(values.subarray(origin - start + 1).subarray(0, horizon), i * horizon),
  );
  const each = (measure: (values: Float64Array, season: number) => number): Float64Array =>
    Float64Array.from(past.series, ({ values }) => measure(values, season));
  const scales = { maseScales: each(maseScale), bandScales: each(bandScale), floors: each(floorOf) };
  return { past, outcome: { origin, series: Int32Array.from(positions), actuals, ...scales } };
}

/** Learns from the periods up to `origin` alone, and forecasts the horizon after it by each method. */
export async function backtestAt(panel: Panel, origin: number, hooks: FitHooks): Promise<Backtest> {
  const trees = await fitTrees(panelAt(panel, origin), hooks);
  const { past, outcome } = outcomeAfter(panel, origin);
  return { ...outcome, byMethod: await forecastByMethod(past, trees, hooks.signal) };
}
