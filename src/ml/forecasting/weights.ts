import { recencyWeights, thinnedPlaces, type Backtest } from './backtest.js';
import { dot } from './ridge.js';
import { sumOf } from './statistics.js';

/** The methods' weights, in the order of `METHODS`. A model of format 2 has none for sparse series. */
export interface Weights {
  weights: number[];
  sparseWeights?: number[];
}

/** What weights are chosen for. */
interface Aim {
  isSparse: boolean;
  /** The weights before any backtest has spoken. */
  prior: number[];
  power: 1 | 2;
}

const USUAL: Aim = { isSparse: false, prior: [0, 0.1, 0.05, 0.4, 0.15, 0.15, 0.15], power: 1 };
/** The least absolute error would forecast 0 for a part that sells now and then. Squared errors give its mean, which adds up. */
const SPARSE: Aim = { isSparse: true, prior: [0, 0.6, 0.4, 0, 0, 0, 0], power: 2 };
/** How many forecasts of a series it takes for the backtest to count as much as the prior. */
const PRIOR_FORECASTS = 40;
const ROUNDS = 16;

/** Each method's scaled error, for each value that came true. */
function errorsOf(backtests: Backtest[], { isSparse, power }: Aim): number[][] {
  const weights = recencyWeights(backtests);
  return backtests.flatMap((backtest, at) => {
    const { actuals, byMethod, maseScales, sparse } = backtest;
    const seriesAt = (i: number): number => Math.floor((i * maseScales.length) / actuals.length);
    return thinnedPlaces(backtest, backtests.length)
      .filter((i) => sparse[seriesAt(i)] === isSparse)
      .map((i) => {
        const scale = (weights[at] / maseScales[seriesAt(i)]) ** (1 / power);
        return byMethod.map((forecasts) => scale * (forecasts[i] - actuals[i]));
      })
      .filter((errors) => errors.every(Number.isFinite));
  });
}

/** Adds, round by round, the method that most lowers the loss of the mean. */
function bestWeights(errors: number[][], { prior, power }: Aim): number[] {
  const weights = prior.map(() => 0);
  const byMethod = prior.map((_, method) => Float64Array.from(errors, (ofValue) => ofValue[method]));
  const sums = new Float64Array(errors.length);
  for (let round = 0; round < ROUNDS; round++) {
    const losses = byMethod.map((ofMethod) => {
      let loss = 0;
      for (let i = 0; i < sums.length; i++) {
        const error = sums[i] + ofMethod[i];
        loss += power === 1 ? Math.abs(error) : error * error;
      }
      return loss;
    });
    const best = losses.indexOf(Math.min(...losses));
    byMethod[best].forEach((error, i) => (sums[i] += error));
    weights[best] += 1 / ROUNDS;
  }
  return weights;
}

/** The weights with the lowest loss, drawn towards the prior. Few errors say little, unless they are far smaller than its. */
function weightsFor(backtests: Backtest[], aim: Aim): number[] {
  const { prior, power, isSparse } = aim;
  const errors = errorsOf(backtests, aim);
  if (errors.length === 0) return prior;
  const best = bestWeights(errors, aim);
  const lossOf = (weights: number[]): number =>
    sumOf(errors.map((ofValue) => Math.abs(dot(weights, ofValue)) ** power));
  const forecasts = sumOf(backtests.map(({ sparse }) => sparse.filter((is) => is === isSparse).length));
  const lossRatio = lossOf(best) / lossOf(prior);
  const doubt = (PRIOR_FORECASTS / (forecasts + PRIOR_FORECASTS)) * (lossRatio < 1 ? lossRatio ** 4 : 1);
  return best.map((weight, method) => (1 - doubt) * weight + doubt * prior[method]);
}

export function chooseWeights(backtests: Backtest[]): Required<Weights> {
  return { weights: weightsFor(backtests, USUAL), sparseWeights: weightsFor(backtests, SPARSE) };
}

/** `sparse` says for each series whether it is. */
export function combine(
  byMethod: Float64Array[],
  { weights, sparseWeights = weights }: Weights,
  sparse: boolean[],
): Float64Array {
  const horizon = byMethod[0].length / sparse.length;
  return byMethod[0].map((_, i) =>
    (sparse[Math.floor(i / horizon)] ? sparseWeights : weights).reduce(
      (sum, weight, method) => sum + weight * byMethod[method][i],
      0,
    ),
  );
}
