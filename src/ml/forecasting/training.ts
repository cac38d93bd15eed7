import { assess, judge, type Assessment } from './assessment.js';
import { backtestAt, type Backtest, type KnownAt } from './backtest.js';
import { expectedErrors, fitBands, type Judged } from './bands.js';
import { ForecastModel } from './forecast-model.js';
import { withoutFreaks } from './freaks.js';
import { fitTrees, type FitHooks, type GlobalTrees } from './global-trees.js';
import { chooseOrigins } from './origins.js';
import { isSparse, lastPeriod, type Panel } from './series.js';
import { fitLevel, levelsOf } from './totals.js';
import { chooseWeights } from './weights.js';

/** Makes the model from the backtests, earliest first, and the trees that learned from all rows. `judged` is without the extras. */
export function finishForecast(
  panel: Panel,
  backtests: Backtest[],
  trees?: GlobalTrees,
): { model: ForecastModel; assessment: Assessment; judged: Judged[] } {
  const { task, calendar } = panel;
  const chosen = chooseWeights(backtests);
  const sparseShare = panel.series.filter(isSparse).length / panel.series.length;
  const weights = chosen.weights.map((weight, i) => (1 - sparseShare) * weight + sparseShare * chosen.sparseWeights[i]);
  const all = judge(backtests);
  const bands = fitBands(all);
  const sized = bands ? all.map((estimate) => ({ ...estimate, sizes: expectedErrors(bands, estimate) })) : [];
  const levels = levelsOf(panel).map((level) => (bands ? fitLevel(level, panel, sized, bands.errors) : level));
  const end = lastPeriod(panel);
  return {
    model: new ForecastModel({ ...task, predictionCol: 'prediction', calendar, end, ...chosen, trees, bands, levels }),
    assessment: assess(panel, all, weights),
    judged: all
      .filter(({ isExtra }) => !isExtra)
      .map(({ origin, series, actuals, maseScales, floors, forecasts }) => ({
        origin,
        series,
        actuals,
        maseScales,
        floors,
        forecasts,
      })),
  };
}

/** One origin after another, where no run spreads them over its workers. The panel is to have its freaks marked. */
export async function trainForecast(
  panel: Panel,
  hooks: FitHooks,
  origins?: number,
  knownAt?: KnownAt,
): Promise<ReturnType<typeof finishForecast>> {
  const backtests: Backtest[] = [];
  for (const origin of chooseOrigins(panel, origins))
    backtests.push(...(await backtestAt(panel, origin, hooks, knownAt)));
  return finishForecast(panel, backtests, await fitTrees(withoutFreaks(panel), hooks));
}
