import { seasonsOf } from './calendar.js';
import { cluesOf, type Clues } from './clues.js';
import { blanked, withFreaksMarked, withoutFreaks } from './freaks.js';
import { fitTrees, type FitHooks, type GlobalTrees } from './global-trees.js';
import { forecastByMethod } from './methods.js';
import type { Origin } from './origins.js';
import { endOf, floorOf, isSparse, maseScale, panelAt, type Panel } from './series.js';

/** Series share their shocks, so more of them add little to what an extra origin shows. */
const MOST_SERIES_AT_EXTRAS = 150;
/** The latest origin counts e to this power times the earliest. */
const FADING = 2.5;
/** Weights and bands are fitted to about so many values. */
const MOST_FITTED = 12_000;

/** What came true after an origin. `actuals` has a horizon of values for each of `series`, and NaN where there is none. */
export interface Outcome {
  origin: number;
  /** Positions in the whole panel. */
  series: Int32Array;
  actuals: Float64Array;
  maseScales: Float64Array;
  floors: Float64Array;
}

export interface Backtest extends Outcome {
  byMethod: Float64Array[];
  clues: Clues;
  sparse: boolean[];
  /** It serves the weights and the intervals, and no metric counts it. */
  isExtra: boolean;
}

/** Gives the series as they were known at the end of a period. */
export type KnownAt = (origin: number) => Promise<Panel>;

const soundPanel = (known: Panel): Panel => withoutFreaks(withFreaksMarked(known));

/** The series that have a value at the origin, as they stood then, and what became of them. */
export function outcomeAfter(
  panel: Panel,
  origin: number,
  known = panelAt(panel, origin),
): { past: Panel; outcome: Outcome } {
  const { horizon } = panel.task;
  const season = seasonsOf(panel.calendar).at(0) ?? 1;
  const positions = new Map(panel.series.map(({ key }, i) => [JSON.stringify(key), i]));
  const tested = soundPanel(known).series.flatMap((then) => {
    const position = positions.get(JSON.stringify(then.key));
    return position !== undefined && endOf(then) === origin && endOf(panel.series[position]) > origin
      ? { then, position }
      : [];
  });
  const actuals = new Float64Array(tested.length * horizon).fill(NaN);
  tested.forEach(({ position }, i) => {
    const whole = panel.series[position];
    const values = blanked(whole);
    for (let step = 0; step < horizon; step++)
      actuals[i * horizon + step] = values[origin + 1 + step - whole.start] ?? NaN;
  });
  const outcome = {
    origin,
    series: Int32Array.from(tested, ({ position }) => position),
    actuals,
    maseScales: Float64Array.from(tested, ({ then }) => maseScale(then.values, season)),
    floors: Float64Array.from(tested, ({ then }) => floorOf(then.values)),
  };
  return { past: { ...known, series: tested.map(({ then }) => then) }, outcome };
}

/** What a backtest had shown by the end of a period. */
export function shownBy<Shown extends Outcome>(backtests: Shown[], period: number): Shown[] {
  return backtests
    .filter(({ origin }) => origin < period)
    .map((backtest) => {
      const horizon = backtest.actuals.length / backtest.series.length;
      const steps = period - backtest.origin;
      return steps >= horizon
        ? backtest
        : { ...backtest, actuals: backtest.actuals.map((actual, i) => (i % horizon < steps ? actual : NaN)) };
    });
}

/** The trees of an early origin had less to learn from, and the series may have changed since. So it counts less. */
export function recencyWeights(outcomes: Outcome[]): number[] {
  const origins = outcomes.map(({ origin }) => origin);
  const latest = Math.max(...origins);
  const span = latest - Math.min(...origins) || 1;
  return origins.map((origin) => Math.exp((FADING * (origin - latest)) / span));
}

/** The places in `actuals` to fit to, as one of so many origins. Series and steps take turns, and one with many series counts no more. */
export function thinnedPlaces({ actuals, series }: Outcome, origins: number): number[] {
  const horizon = actuals.length / series.length;
  const stride = Math.ceil((actuals.length * origins) / MOST_FITTED);
  const places: number[] = [];
  for (let i = 0; i < series.length; i++)
    for (let step = i % stride; step < horizon; step += stride) places.push(i * horizon + step);
  return places;
}

function sampled(known: Panel): Panel {
  const stride = Math.ceil(known.series.length / MOST_SERIES_AT_EXTRAS);
  return { ...known, series: known.series.filter((_, i) => i % stride === 0) };
}

/** Forecasts from an origin and its extras by each method, earliest first. Each learns only from the periods up to it. */
export async function backtestAt(
  panel: Panel,
  { period, extras = [] }: Origin,
  hooks: FitHooks,
  knownAt: KnownAt = (origin) => Promise.resolve(panelAt(panel, origin)),
): Promise<Backtest[]> {
  const backtests: Backtest[] = [];
  let trees: GlobalTrees | undefined;
  for (const [i, origin] of [period, ...extras].sort((a, b) => a - b).entries()) {
    const known = await knownAt(origin);
    const isExtra = origin !== period;
    if (i === 0 || !isExtra) trees = await fitTrees(soundPanel(known), hooks);
    const { past, outcome } = outcomeAfter(panel, origin, isExtra ? sampled(known) : known);
    backtests.push({
      ...outcome,
      isExtra,
      byMethod: await forecastByMethod(past, trees, hooks.signal),
      clues: cluesOf(past),
      sparse: past.series.map(isSparse),
    });
  }
  return backtests;
}
