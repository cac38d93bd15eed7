import { assess, judge, type Assessment } from './assessment.js';
import { backtestAt, chooseOrigins, type Backtest } from './backtest.js';
import { fitBands, type Judged } from './bands.js';
import { ForecastModel } from './forecast-model.js';
import { fitTrees, type FitHooks, type GlobalTrees } from './global-trees.js';
import { lastPeriod, type Panel } from './series.js';
import { chooseWeights } from './weights.js';

/** Makes the model from the backtests, earliest first, and the trees that learned from all rows. */
export function finishForecast(
  panel: Panel,
  backtests: Backtest[],
  trees?: GlobalTrees,
): { model: ForecastModel; assessment: Assessment; judged: Judged[] } {
  const { task, calendar } = panel;
  const weights = chooseWeights(backtests);
  const judged = judge(backtests);
  const bands = fitBands(judged, task.horizon);
  return {
    model: new ForecastModel({
      ...task,
      predictionCol: 'prediction',
      calendar,
      end: lastPeriod(panel),
      weights,
      trees,
      bands,
    }),
    assessment: assess(panel, backtests, judged, weights),
    judged,
  };
}

/** One origin after another, where no run spreads them over its workers. */
export async function trainForecast(
  panel: Panel,
  hooks: FitHooks,
  origins?: number,
): Promise<ReturnType<typeof finishForecast>> {
  const backtests: Backtest[] = [];
  for (const origin of chooseOrigins(panel, origins)) backtests.push(await backtestAt(panel, origin, hooks));
  return finishForecast(panel, backtests, await fitTrees(panel, hooks));
}
