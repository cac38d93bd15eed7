// Exponential smoothing, in Hyndman's state space forms.
import { seasonalIndices, withoutSeasons } from './seasonality.js';
import { maseScale, mean, slopeOf } from './series.js';
import { logistic } from '../probabilities.js';
import { minimise } from './simplex.js';

/** A longer season has too many states to smooth one by one, and is taken out first. */
const LONGEST_SEASON = 24;
const FEWEST_VALUES = 5;
/** The first level is taken from so many values. */
const FIRST_VALUES = 4;

export interface EtsForm {
  error: 'additive' | 'multiplicative';
  trend: 'none' | 'additive' | 'damped';
  season: 'none' | 'additive' | 'multiplicative';
}

interface State {
  level: number;
  slope: number;
  indices: Float64Array;
}

type Rates = Record<'alpha' | 'beta' | 'gamma' | 'phi', number>;

/** Gives the state before the first value, for a slope that lies `tilt` standard errors from the whole series'. */
function firstStates(y: Float64Array, season: number, form: EtsForm): (tilt: number) => State {
  const multiplies = form.season === 'multiplicative';
  // The first seasons say best how the series began, but too few of them say it with much noise.
  const early = y.subarray(0, Math.max(6 * season, 48));
  const indices = form.season === 'none' ? new Float64Array(1) : seasonalIndices(early, season, multiplies);
  const adjusted = y.map((value, t) =>
    multiplies ? value / indices[t % indices.length] : value - indices[t % indices.length],
  );
  const first = adjusted.subarray(0, FIRST_VALUES);
  const centre = mean(first);
  const usual = form.trend === 'none' ? 0 : slopeOf(adjusted);
  const error = (maseScale(adjusted, 1) || 0) / Math.sqrt(y.length);
  return (tilt) => {
    const slope = usual + tilt * error;
    return { level: centre - (slope * (first.length + 1)) / 2, slope, indices };
  };
}

/** Moves `state` through the series, and gives the deviance of the one-step forecasts. */
function smooth(y: Float64Array, form: EtsForm, { alpha, beta, gamma, phi }: Rates, state: State): number {
  const { indices } = state;
  const multiplies = form.season === 'multiplicative';
  const isRelative = form.error === 'multiplicative';
  let { level, slope } = state;
  let squares = 0;
  let logs = 0;
  let product = 1;
  for (let t = 0, place = 0; t < y.length; t++) {
    const base = level + phi * slope;
    const index = indices[place];
    const expected = multiplies ? base * index : base + index;
    const error = y[t] - expected;
    const change = multiplies ? error / index : error;
    level = base + alpha * change;
    slope = phi * slope + beta * change;
    indices[place] = index + gamma * (multiplies ? error / base : error);
    if (++place === indices.length) place = 0;
    if (!isRelative) {
      squares += error * error;
      continue;
    }
    if (expected <= 0) return Infinity;
    squares += (error / expected) ** 2;
    product *= expected;
    // A logarithm for each value would take most of the time.
    if ((t & 15) === 15) {
      logs += Math.log(product);
      product = 1;
    }
  }
  state.level = level;
  state.slope = slope;
  const deviance = y.length * Math.log(squares + 1e-20) + 2 * (logs + Math.log(product));
  return Number.isFinite(deviance) ? deviance : Infinity;
}

function ratesAt(point: number[], { trend, season }: EtsForm): Rates {
  let next = 0;
  const alpha = logistic(point[next++]);
  const beta = trend === 'none' ? 0 : alpha * logistic(point[next++]);
  const gamma = season === 'none' ? 0 : (1 - alpha) * logistic(point[next++]);
  return { alpha, beta, gamma, phi: trend === 'damped' ? 0.8 + 0.18 * logistic(point[next]) : 1 };
}

interface EtsRun {
  deviance: number;
  forecast: Float64Array;
}

export function runEts(y: Float64Array, form: EtsForm, rates: Rates, first: State, horizon: number): EtsRun {
  const state = { ...first, indices: first.indices.slice() };
  const deviance = smooth(y, form, rates, state);
  let { level, slope } = state;
  const forecast = new Float64Array(horizon).map((_, step) => {
    slope *= rates.phi;
    level += slope;
    const index = state.indices[(y.length + step) % state.indices.length];
    return form.season === 'multiplicative' ? level * index : level + index;
  });
  return { deviance, forecast };
}

/** Fits one form by maximum likelihood. Its AICc is infinite where the series is too short for it. */
export function fitEts(y: Float64Array, season: number, form: EtsForm, horizon: number): EtsRun & { aicc: number } {
  const hasTrend = form.trend !== 'none';
  const rates = [
    -0.5,
    ...(hasTrend ? [-2.5] : []),
    ...(form.season === 'none' ? [] : [-2]),
    ...(form.trend === 'damped' ? [1] : []),
  ];
  const tilted = firstStates(y, season, form);
  const firstAt = (point: number[]): State => tilted(point[rates.length] ?? 0);
  const indices = tilted(0).indices.slice();
  const deviance = (point: number[]): number => {
    const first = firstAt(point);
    indices.set(first.indices);
    return smooth(y, form, ratesAt(point, form), { level: first.level, slope: first.slope, indices });
  };
  const { point } = minimise(deviance, hasTrend ? [...rates, 0] : rates);
  const parameters = rates.length + indices.length + (hasTrend ? 2 : 1);
  const spare = y.length - parameters - 1;
  const fitted = runEts(y, form, ratesAt(point, form), firstAt(point), horizon);
  return { ...fitted, aicc: fitted.deviance + (spare > 0 ? (2 * parameters * y.length) / spare : Infinity) };
}

function formsFor(y: Float64Array, season: number): EtsForm[] {
  const kinds: Omit<EtsForm, 'trend'>[] = [
    { error: 'additive', season: 'none' },
    { error: 'additive', season: 'additive' },
    { error: 'multiplicative', season: 'none' },
    { error: 'multiplicative', season: 'multiplicative' },
  ];
  const isPositive = y.every((value) => value > 0);
  const hasSeason = season > 1 && y.length >= 2 * season;
  return kinds
    .filter((kind) => (isPositive || kind.error === 'additive') && (hasSeason || kind.season === 'none'))
    .flatMap((kind) => (['none', 'damped', 'additive'] as const).map((trend) => ({ ...kind, trend })));
}

/** The forms' forecasts, each by its Akaike weight. */
function averageOfForms(y: Float64Array, season: number, horizon: number): Float64Array {
  const unit = mean(y.map(Math.abs)) || 1;
  const scaled = y.map((value) => value / unit);
  const forms = y.length < FEWEST_VALUES ? [] : formsFor(y, season);
  const fits = forms.map((form) => fitEts(scaled, season, form, horizon)).filter(({ aicc }) => aicc < Infinity);
  if (fits.length === 0) return new Float64Array(horizon).fill(mean(y));
  const lowest = Math.min(...fits.map(({ aicc }) => aicc));
  const weights = fits.map(({ aicc }) => Math.exp((lowest - aicc) / 2));
  const total = weights.reduce((sum, weight) => sum + weight);
  return new Float64Array(horizon).map(
    (_, step) => (unit * fits.reduce((sum, { forecast }, i) => sum + weights[i] * forecast[step], 0)) / total,
  );
}

export function etsForecast(y: Float64Array, seasons: number[], horizon: number): Float64Array {
  const seen = seasons.filter((season) => y.length >= 2 * season);
  if (seen.every((season) => season <= LONGEST_SEASON)) return averageOfForms(y, seen.at(-1) ?? 1, horizon);
  const { adjusted, ahead } = withoutSeasons(y, seen, horizon);
  return averageOfForms(adjusted, 1, horizon).map((value, step) => value + ahead[step]);
}
