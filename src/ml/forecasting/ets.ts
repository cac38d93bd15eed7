// Exponential smoothing, in Hyndman's state space forms.
import { seasonalIndices, withoutSeasons } from './seasonality.js';
import { mean } from './series.js';
import { logistic, minimise } from './simplex.js';

/** A longer season has too many states to smooth one by one, and is taken out first. */
const LONGEST_SEASON = 24;
const FEWEST_VALUES = 5;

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

export function fitLine(y: Float64Array): { intercept: number; slope: number } {
  const middle = (y.length - 1) / 2;
  const spread = (y.length * (y.length ** 2 - 1)) / 12;
  const slope = y.reduce((sum, value, t) => sum + value * (t - middle), 0) / spread;
  return { intercept: mean(y) - slope * middle, slope };
}

function firstState(y: Float64Array, season: number, form: EtsForm): State {
  const multiplies = form.season === 'multiplicative';
  // The first seasons say best how the series began, but too few of them say it with much noise.
  const early = y.subarray(0, Math.max(6 * season, 48));
  const indices = form.season === 'none' ? new Float64Array(1) : seasonalIndices(early, season, multiplies);
  const first = y
    .subarray(0, Math.max(10, indices.length))
    .map((value, t) => (multiplies ? value / indices[t % indices.length] : value - indices[t % indices.length]));
  const { intercept, slope } = fitLine(first);
  return { level: intercept - slope, slope: form.trend === 'none' ? 0 : slope, indices };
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

/** Fits one form by maximum likelihood. Its AICc is infinite where the series is too short for it. */
export function fitEts(y: Float64Array, season: number, form: EtsForm, horizon: number): { aicc: number; forecast: Float64Array } {
  const hasTrend = form.trend !== 'none';
  const start = [-0.5, ...(hasTrend ? [-2.5] : []), ...(form.season === 'none' ? [] : [-2]), ...(form.trend === 'damped' ? [1] : [])];
  const first = firstState(y, season, form);
  const state = { ...first, indices: first.indices.slice() };
  const deviance = (point: number[]): number => {
    state.level = first.level;
    state.slope = first.slope;
    state.indices.set(first.indices);
    return smooth(y, form, ratesAt(point, form), state);
  };
  const { point } = minimise(deviance, start);
  const parameters = start.length + first.indices.length + (hasTrend ? 2 : 1);
  const spare = y.length - parameters - 1;
  const aicc = deviance(point) + (spare > 0 ? (2 * parameters * y.length) / spare : Infinity);
  const { phi } = ratesAt(point, form);
  let { level, slope } = state;
  const forecast = new Float64Array(horizon).map((_, step) => {
    slope *= phi;
    level += slope;
    const index = state.indices[(y.length + step) % state.indices.length];
    return form.season === 'multiplicative' ? level * index : level + index;
  });
  return { aicc, forecast };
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
