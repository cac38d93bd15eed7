// Seasonal ARIMA in two forms, (1,1,1)(0,1,1) and (1,0,1)(0,1,1) with drift, or without a season (1,1,1) with drift.
import { logistic } from '../probabilities.js';
import { mean } from './series.js';
import { minimise } from './simplex.js';

const FEWEST_VALUES = 8;

/** Where the search for the AR, MA and seasonal MA terms starts, and how firmly each is held there. */
const PRIORS = {
  differenced: { centres: [0, -0.4, 1], penalties: [2, 0.3, 0.7] },
  stationary: { centres: [1, 0, 1], penalties: [0.3, 1, 0.7] },
};

/** Fits the terms by their absolute errors, and carries `changes` on past its first `known` values. */
function extend(
  changes: Float64Array,
  known: number,
  season: number,
  drift: number,
  prior: typeof PRIORS.differenced,
): void {
  const first = season + 1;
  const errors = new Float64Array(changes.length);
  const run = ([ar, ma, seasonal]: number[], end: number): number => {
    const [phi, theta, seasonalTheta] = [Math.tanh(ar), Math.tanh(ma), season > 0 ? -logistic(seasonal) : 0];
    let sum = 0;
    for (let t = first; t < end; t++) {
      let expected = drift;
      if (t > first) expected += phi * (changes[t - 1] - drift) + theta * errors[t - 1];
      if (season > 0) expected += seasonalTheta * (errors[t - season] + theta * errors[t - season - 1]);
      if (t < known) sum += Math.abs((errors[t] = changes[t] - expected));
      else changes[t] = expected;
    }
    return sum;
  };
  const deviance = (point: number[]): number =>
    point.reduce(
      (sum, value, i) => sum + prior.penalties[i] * (value - prior.centres[i]) ** 2,
      2 * (known - first) * Math.log(run(point, known) + Number.MIN_VALUE),
    );
  run(minimise(deviance, prior.centres.slice(0, season > 0 ? 3 : 2)).point, changes.length);
}

/** `season` is 0 for none. */
function forecastOfForm(y: Float64Array, season: number, isDifferenced: boolean, horizon: number): Float64Array {
  const whole = new Float64Array(y.length + horizon);
  whole.set(y);
  const seasonBefore = (t: number): number => (season > 0 ? whole[t - season] : 0);
  // What a value would be if nothing changed.
  const carried = (t: number): number => seasonBefore(t) + (isDifferenced ? whole[t - 1] - seasonBefore(t - 1) : 0);
  const changes = whole.map((value, t) => (t > season && t < y.length ? value - carried(t) : 0));
  const drift = isDifferenced && season > 0 ? 0 : mean(changes, season + 1, y.length);
  extend(changes, y.length, season, drift, isDifferenced ? PRIORS.differenced : PRIORS.stationary);
  for (let t = y.length; t < whole.length; t++) whole[t] = carried(t) + changes[t];
  return whole.subarray(y.length);
}

export function arimaForecast(y: Float64Array, seasons: number[], horizon: number): Float64Array {
  if (y.length < FEWEST_VALUES) return new Float64Array(horizon).fill(y[y.length - 1]);
  const season = seasons.findLast((length) => y.length >= 2 * length + 4) ?? 0;
  const differenced = forecastOfForm(y, season, true, horizon);
  if (season === 0) return differenced;
  return forecastOfForm(y, season, false, horizon).map((value, step) => (value + differenced[step]) / 2);
}
