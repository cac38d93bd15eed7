// What the backtest says of the combination.
import { accuracyBy, accuracyOf, type Accuracy } from './accuracy.js';
import { shownBy, type Backtest } from './backtest.js';
import { boundsOf, expectedErrors, fitBands, type Judged } from './bands.js';
import { describePeriod } from './calendar.js';
import { METHODS } from './methods.js';
import { lastPeriod, mean, nameOf, type Panel } from './series.js';
import { chooseWeights, combine } from './weights.js';

/** The intervals whose coverage is measured. */
const LEVELS = [0.8, 0.95];
const MOST_COVERAGE_ORIGINS = 30;

/** The share of the values that an interval held: on average, and from its worst origin to its best. */
export interface Coverage {
  level: number;
  covered: number;
  spread?: { origins: number; least: number; most: number };
}

interface Beside {
  model: Accuracy;
  naive: Accuracy;
}

export interface Assessment extends Beside {
  origins: string[];
  methods: { name: string; weight: number; accuracy: Accuracy }[];
  byStep: Beside[];
  /** The worst first. */
  bySeries: (Beside & { name: string })[];
  /** Empty where one origin is all there is. */
  coverage: Coverage[];
}

/** The combination at each origin, weighted by what had come true by then, so that it is judged on what it has not seen. */
export function judge(backtests: Backtest[]): (Backtest & Judged)[] {
  return backtests.map((backtest) => ({
    ...backtest,
    forecasts: combine(backtest.byMethod, chooseWeights(shownBy(backtests, backtest.origin)), backtest.sparse),
  }));
}

/** Each origin's bands come from what had come true by then. Only origins with a whole horizon after them count. */
function coverageOf(judged: (Backtest & Judged)[], panel: Panel): Coverage[] {
  const { horizon } = panel.task;
  const first = judged.at(0)?.origin ?? 0;
  const whole = judged.filter(({ origin }) => origin >= first + horizon && origin + horizon <= lastPeriod(panel));
  const byOrigin = whole.slice(-MOST_COVERAGE_ORIGINS).flatMap((estimate) => {
    const bands = fitBands(shownBy(judged, estimate.origin));
    const count = estimate.actuals.filter(Number.isFinite).length;
    if (!bands || count === 0) return [];
    const sizes = expectedErrors(bands, estimate);
    const held = LEVELS.map((level) => {
      const { low, high } = boundsOf(bands.errors, level, estimate, sizes);
      return estimate.actuals.filter((actual, at) => actual >= low[at] && actual <= high[at]).length / count;
    });
    return [held];
  });
  return LEVELS.flatMap((level, i) => {
    const shares = byOrigin.map((held) => held[i]);
    const spread = { origins: shares.length, least: Math.min(...shares), most: Math.max(...shares) };
    return shares.length > 0 ? { level, covered: mean(shares), spread } : [];
  });
}

export function assess(panel: Panel, all: (Backtest & Judged)[], weights: number[]): Assessment {
  const judged = all.filter(({ isExtra }) => !isExtra);
  const { horizon } = panel.task;
  const byMethod = METHODS.map((_, method) =>
    judged.map((backtest) => ({ ...backtest, forecasts: backtest.byMethod[method] })),
  );
  const beside = (groups: number, groupOf: (series: number, step: number) => number): Beside[] => {
    const naive = accuracyBy(byMethod[0], groups, groupOf);
    return accuracyBy(judged, groups, groupOf).map((model, i) => ({ model, naive: naive[i] }));
  };
  return {
    ...beside(1, () => 0)[0],
    origins: judged.map(({ origin }) => describePeriod(panel.calendar, origin)),
    methods: METHODS.map((name, i) => ({ name, weight: weights[i], accuracy: accuracyOf(byMethod[i]) })),
    byStep: beside(horizon, (_, step) => step),
    bySeries: beside(panel.series.length, (series) => series)
      .map((seriesAccuracy, i) => ({ name: nameOf(panel.series[i]), ...seriesAccuracy }))
      .sort((a, b) => (b.model.MASE ?? -1) - (a.model.MASE ?? -1)),
    coverage: coverageOf(all, panel),
  };
}
