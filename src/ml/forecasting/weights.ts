import type { Backtest } from './backtest.js';

/** The weights before any backtest has spoken, in the order of `METHODS`. */
const PRIOR = [0, 0.35, 0.25, 0.4];
/** How many forecasts of a series it takes for the backtest to count as much as the prior. */
const PRIOR_FORECASTS = 40;
const MOST_ERRORS = 40_000;
const ROUNDS = 20;

/** Each method's scaled error, for each value that came true. */
function errorsOf(backtests: Backtest[]): number[][] {
  const all = backtests.reduce((sum, { actuals }) => sum + actuals.length, 0);
  const stride = Math.ceil(all / MOST_ERRORS);
  const errors: number[][] = [];
  for (const { actuals, byMethod, maseScales } of backtests) {
    const horizon = actuals.length / maseScales.length;
    actuals.forEach((actual, i) => {
      const series = Math.floor(i / horizon);
      if (series % stride !== 0 || Number.isNaN(actual + maseScales[series])) return;
      errors.push(byMethod.map((forecasts) => (forecasts[i] - actual) / maseScales[series]));
    });
  }
  return errors;
}

/** Adds, round by round, the method that most lowers the absolute error of the mean. */
function bestWeights(errors: number[][]): number[] {
  const weights = PRIOR.map(() => 0);
  const sums = new Float64Array(errors.length);
  for (let round = 0; round < ROUNDS; round++) {
    const losses = PRIOR.map((_, method) =>
      errors.reduce((loss, methodErrors, i) => loss + Math.abs(sums[i] + methodErrors[method]), 0),
    );
    const best = losses.indexOf(Math.min(...losses));
    errors.forEach((methodErrors, i) => (sums[i] += methodErrors[best]));
    weights[best] += 1 / ROUNDS;
  }
  return weights;
}

function lossOf(errors: number[][], weights: number[]): number {
  const errorOf = (methodErrors: number[]): number =>
    weights.reduce((sum, weight, method) => sum + weight * methodErrors[method], 0);
  return errors.reduce((loss, methodErrors) => loss + Math.abs(errorOf(methodErrors)), 0);
}

/** The weights with the lowest MASE, drawn towards the prior. Few errors say little, unless they are far smaller than its. */
export function chooseWeights(backtests: Backtest[]): number[] {
  const errors = errorsOf(backtests);
  if (errors.length === 0) return PRIOR;
  const best = bestWeights(errors);
  const forecasts = backtests.reduce((sum, { series }) => sum + series.length, 0);
  const lossRatio = lossOf(errors, best) / lossOf(errors, PRIOR);
  const doubt = (PRIOR_FORECASTS / (forecasts + PRIOR_FORECASTS)) * (lossRatio < 1 ? lossRatio ** 2 : 1);
  return best.map((weight, method) => (1 - doubt) * weight + doubt * PRIOR[method]);
}
