// What the backtest says of the combination.
import { accuracyBy, accuracyOf, type Accuracy } from './accuracy.js';
import type { Backtest } from './backtest.js';
import { boundsOf, fitBands, type Judged } from './bands.js';
import { describePeriod } from './calendar.js';
import { METHODS, combine } from './methods.js';
import { nameOf, type Panel } from './series.js';
import { chooseWeights } from './weights.js';

/** The intervals whose coverage is measured. */
const LEVELS = [0.8, 0.95];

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
  coverage: { level: number; covered: number }[];
}

/** The combination at each origin, weighted by the earlier origins alone, so that it is judged on what it has not seen. */
export function judge(backtests: Backtest[]): Judged[] {
  return backtests.map(({ byMethod, ...outcome }, i) => ({
    ...outcome,
    forecasts: combine(byMethod, chooseWeights(backtests.slice(0, i))),
  }));
}

/** Each origin's bands come from the origins before it. */
function coverageOf(judged: Judged[], horizon: number): Assessment['coverage'] {
  const bands = judged.map((_, i) => fitBands(judged.slice(0, i), horizon));
  return LEVELS.flatMap((level) => {
    let inside = 0;
    let all = 0;
    judged.forEach((judgement, i) => {
      if (!bands[i]) return;
      const { low, high } = boundsOf(bands[i], level, judgement);
      all += judgement.actuals.filter(Number.isFinite).length;
      inside += judgement.actuals.filter((actual, at) => actual >= low[at] && actual <= high[at]).length;
    });
    return all > 0 ? { level, covered: inside / all } : [];
  });
}

export function assess(panel: Panel, backtests: Backtest[], judged: Judged[], weights: number[]): Assessment {
  const { horizon } = panel.task;
  const byMethod = METHODS.map((_, method) =>
    backtests.map((backtest) => ({ ...backtest, forecasts: backtest.byMethod[method] })),
  );
  const beside = (groups: number, groupOf: (series: number, step: number) => number): Beside[] => {
    const naive = accuracyBy(byMethod[0], groups, groupOf);
    return accuracyBy(judged, groups, groupOf).map((model, i) => ({ model, naive: naive[i] }));
  };
  return {
    ...beside(1, () => 0)[0],
    origins: backtests.map(({ origin }) => describePeriod(panel.calendar, origin)),
    methods: METHODS.map((name, i) => ({ name, weight: weights[i], accuracy: accuracyOf(byMethod[i]) })),
    byStep: beside(horizon, (_, step) => step),
    bySeries: beside(panel.series.length, (series) => series)
      .map((seriesAccuracy, i) => ({ name: nameOf(panel.series[i]), ...seriesAccuracy }))
      .sort((a, b) => (b.model.MASE ?? -1) - (a.model.MASE ?? -1)),
    coverage: coverageOf(judged, horizon),
  };
}
