import { recencyWeights, thinnedPlaces, type Backtest } from './backtest.js';
import { dot } from './ridge.js';
import { sumOf } from './statistics.js';

/** The weights before any backtest has spoken, in the order of `METHODS`. */
const PRIOR = [0, 0.1, 0.05, 0.4, 0.15, 0.15, 0.15];
/** How many forecasts of a series it takes for the backtest to count as much as the prior. */
const PRIOR_FORECASTS = 40;
const ROUNDS = 16;

/** Each method's scaled error, for each value that came true. */
function errorsOf(backtests: Backtest[]): number[][] {
  const weights = recencyWeights(backtests);
  return backtests.flatMap((backtest, at) => {
    const { actuals, byMethod, maseScales } = backtest;
    const horizon = actuals.length / maseScales.length;
    return thinnedPlaces(backtest, backtests.length)
      .map((i) =>
        byMethod.map((forecasts) => (weights[at] * (forecasts[i] - actuals[i])) / maseScales[Math.floor(i / horizon)]),
      )
      .filter((errors) => errors.every(Number.isFinite));
  });
}

/** Adds, round by round, the method that most lowers the absolute error of the mean. */
function bestWeights(errors: number[][]): number[] {
  const weights = PRIOR.map(() => 0);
  const byMethod = PRIOR.map((_, method) => Float64Array.from(errors, (ofValue) => ofValue[method]));
  const sums = new Float64Array(errors.length);
  for (let round = 0; round < ROUNDS; round++) {
    const losses = byMethod.map((own) => {
      let loss = 0;
      for (let i = 0; i < sums.length; i++) loss += Math.abs(sums[i] + own[i]);
      return loss;
    });
    const best = losses.indexOf(Math.min(...losses));
    byMethod[best].forEach((error, i) => (sums[i] += error));
    weights[best] += 1 / ROUNDS;
  }
  return weights;
}

const lossOf = (errors: number[][], weights: number[]): number =>
  sumOf(errors.map((ofValue) => Math.abs(dot(weights, ofValue))));

/** The weights with the lowest MASE, drawn towards the prior. Few errors say little, unless they are far smaller than its. */
export function chooseWeights(backtests: Backtest[]): number[] {
  const errors = errorsOf(backtests);
  if (errors.length === 0) return PRIOR;
  const best = bestWeights(errors);
  const forecasts = sumOf(backtests.map(({ series }) => series.length));
  const lossRatio = lossOf(errors, best) / lossOf(errors, PRIOR);
  const doubt = (PRIOR_FORECASTS / (forecasts + PRIOR_FORECASTS)) * (lossRatio < 1 ? lossRatio ** 4 : 1);
  return best.map((weight, method) => (1 - doubt) * weight + doubt * PRIOR[method]);
}
