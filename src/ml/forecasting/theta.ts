import { isSeasonal, seasonalIndices } from './seasonality.js';
import { mean, slopeOf } from './series.js';
import { logistic } from '../probabilities.js';
import { minimise } from './simplex.js';

const FEWEST_VALUES = 4;

/** Simple exponential smoothing, from the first level that fits best. The errors are linear in that level. */
function smooth(y: Float64Array, alpha: number): { level: number; squares: number } {
  let level = y[0];
  let startWeight = 1;
  let squares = 0;
  let cross = 0;
  let squaredWeights = 0;
  for (const value of y) {
    const error = value - level;
    squares += error * error;
    cross += error * startWeight;
    squaredWeights += startWeight * startWeight;
    level += alpha * error;
    startWeight = startWeight < 1e-12 ? 0 : startWeight * (1 - alpha);
  }
  return {
    level: level + (startWeight * cross) / squaredWeights,
    squares: Math.max(0, squares - cross ** 2 / squaredWeights),
  };
}

/** Smoothing with half the slope of the straight line, which is what Hyndman and Billah showed the method to be. */
function plainTheta(y: Float64Array, horizon: number): Float64Array {
  const rateAt = (point: number[]): number => 0.1 + 0.89 * logistic(point[0]);
  const best = minimise((point) => y.length * Math.log(smooth(y, rateAt(point)).squares + Number.MIN_VALUE), [0]);
  const alpha = rateAt(best.point);
  const { level } = smooth(y, alpha);
  const drift = slopeOf(y) / 2;
  return new Float64Array(horizon).map((_, step) => level + drift * (step + (1 - (1 - alpha) ** y.length) / alpha));
}

/** The Theta method, on the series without the longest season that it shows. */
export function thetaForecast(y: Float64Array, seasons: number[], horizon: number): Float64Array {
  if (y.length < FEWEST_VALUES) return new Float64Array(horizon).fill(mean(y));
  const season = seasons.findLast((length) => isSeasonal(y, length));
  if (!season) return plainTheta(y, horizon);
  const multiplies = y.every((value) => value > 0);
  const indices = seasonalIndices(y, season, multiplies);
  const adjusted = y.map((value, t) => (multiplies ? value / indices[t % season] : value - indices[t % season]));
  return plainTheta(adjusted, horizon).map((value, step) => {
    const index = indices[(y.length + step) % season];
    return multiplies ? value * index : value + index;
  });
}
