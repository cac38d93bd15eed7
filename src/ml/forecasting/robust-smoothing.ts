// Smoothing with two seasons, a smooth wave over the year, and a disturbance that fades. Large errors are clipped.
import { logistic } from '../probabilities.js';
import { dot, ridge } from './ridge.js';
import { seasonalIndices } from './seasonality.js';
import { mean } from './series.js';
import { minimise } from './simplex.js';
import { quantile } from './statistics.js';

const FEWEST_VALUES = 8;
const HARMONICS = 8;
const FIRST_SEASONS = 8;
/** In units of what four in five changes stay within. */
const CLIP = 2.5;
/** The share of the history's slope that is expected to last. */
const LASTING_SLOPE = 0.7;
/** Where the search starts for the rates of the level, the disturbance, its fading and the seasons. */
const START = [-1.5, 0, 1, -1.5, -1.5];
const PULL_TO_START = 0.15;

/** The year as sines and cosines, fitted beside a trend that may bend once a year. `year` counts 52 weeks. */
function yearlyWave(y: Float64Array, year: number): (t: number) => number {
  const length = (year * 365.25) / 364;
  const waves = (t: number): number[] =>
    Array.from({ length: 2 * HARMONICS }, (_, i) =>
      (i % 2 ? Math.sin : Math.cos)((2 * Math.PI * ((i >> 1) + 1) * t) / length),
    );
  const bends = Math.floor(y.length / length);
  const trend = (t: number): number[] =>
    Array.from({ length: bends + 1 }, (_, knot) => Math.max(0, 1 - Math.abs((t / (y.length - 1)) * bends - knot)));
  const rows = Array.from(y, (_, t) => [...waves(t), ...trend(t)]);
  const penalties = rows[0].map((_, i) => (i < 2 * HARMONICS ? 0.02 * length * ((i >> 1) + 1) : 0));
  const sizes = ridge(rows, y, penalties).subarray(0, 2 * HARMONICS);
  return (t) => dot(sizes, t < y.length ? rows[t] : waves(t));
}

/** The indices that each of two seasons starts with, and the series without them. A season that it lacks has one index of 0. */
function firstIndices(y: Float64Array, seasons: number[]): { indices: Float64Array[]; adjusted: Float64Array } {
  let adjusted = y;
  const indices = [seasons.at(0), seasons.at(1)].map((season, i) => {
    if (!season) return new Float64Array(1);
    const cycles = Math.min(FIRST_SEASONS, Math.floor(y.length / season));
    const trust = i === 0 ? 1 : cycles / (cycles + 1);
    const early = adjusted.subarray(0, Math.max(FIRST_SEASONS * season, 48));
    const ofSeason = seasonalIndices(early, season, false).map((index) => trust * index);
    adjusted = adjusted.map((value, t) => value - ofSeason[t % season]);
    return ofSeason;
  });
  return { indices, adjusted };
}

function smoothed(y: Float64Array, seasons: number[], horizon: number): Float64Array {
  const { length } = y;
  const { indices, adjusted } = firstIndices(y, seasons);
  const changes = adjusted.subarray(1).map((value, t) => Math.abs(value - adjusted[t]));
  const clip = CLIP * quantile(changes, 0.8) || Infinity;
  const firstLevel = mean(adjusted, 0, Math.max(4, seasons.at(0) ?? 0));
  const slope = (LASTING_SLOPE * (mean(adjusted, length - 4) - mean(adjusted, 0, 4))) / (length - 4);
  const [short, long] = indices.map((ofSeason) => ofSeason.slice());
  // The rates must serve the middle of the horizon as well as its first step.
  const far = Math.min(Math.ceil(horizon / 2), length >> 2);

  const run = (point: number[]) => {
    const [alpha, share, fading, shortShare = 0, longShare = 0] = point.map(logistic);
    const fadingFar = fading ** far;
    short.set(indices[0]);
    long.set(indices[1]);
    let level = firstLevel;
    let disturbance = 0;
    let nearErrors = Number.MIN_VALUE;
    let farErrors = Number.MIN_VALUE;
    for (let t = 0; t < length; t++) {
      level += slope;
      disturbance *= fading;
      const error = y[t] - level - disturbance - short[t % short.length] - long[t % long.length];
      const clipped = Math.max(-clip, Math.min(clip, error));
      level += alpha * (clipped + alpha * (error - clipped));
      disturbance += ((1 - alpha) * share * (clipped + error)) / 2;
      short[t % short.length] += (shortShare * clipped) / 2;
      long[t % long.length] += (longShare * clipped) / 2;
      nearErrors += Math.abs(error);
      const then = t + far;
      if (then >= length) continue;
      const expected =
        level + far * slope + disturbance * fadingFar + short[then % short.length] + long[then % long.length];
      farErrors += Math.abs(y[then] - expected);
    }
    const pull = point.reduce((sum, value, i) => sum + PULL_TO_START * (value - START[i]) ** 2, 0);
    return { level, disturbance, fading, cost: length * (Math.log(nearErrors) + Math.log(farErrors)) + pull };
  };
  const { level, disturbance, fading } = run(
    minimise((point) => run(point).cost, START.slice(0, 3 + seasons.length)).point,
  );
  return new Float64Array(horizon).map((_, step) => {
    const t = length + step;
    return (
      level + slope * (step + 1) + disturbance * fading ** (step + 1) + short[t % short.length] + long[t % long.length]
    );
  });
}

/** `year` is its number of periods. One of weeks or days is taken as a wave, once the series has one and a half. */
export function robustForecast(y: Float64Array, seasons: number[], horizon: number, year = 0): Float64Array {
  if (y.length < FEWEST_VALUES) return new Float64Array(horizon).fill(y[y.length - 1]);
  const seen = seasons.filter((season) => y.length >= 2 * season);
  if (year < 52 || year > 364 || y.length < 1.5 * year) return smoothed(y, seen, horizon);
  const wave = yearlyWave(y, year);
  const rest = y.map((value, t) => value - wave(t));
  const others = seen.filter((season) => season !== year);
  return smoothed(rest, others, horizon).map((value, step) => value + wave(y.length + step));
}
