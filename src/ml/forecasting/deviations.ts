// How far each value of a series lies from what its neighbours, and the same places of other seasons, lead one to expect.
import { quantile } from './statistics.js';

/** So many periods on each side, and so many seasons. */
const NEIGHBOURS = 3;
/** Counts are moved by this before their logarithm is taken, so that 6 for 1 is no great leap. */
const SMALL_COUNT = 10;

/** A scale on which a series' changes are alike at all its levels: the logarithm, unless it has negative values. */
export interface Ruler {
  isLog: boolean;
  to: (value: number) => number;
  from: (value: number) => number;
}

export function rulerOf(values: Float64Array): Ruler {
  const known = values.filter((value) => !Number.isNaN(value));
  if (known.some((value) => value < 0)) return { isLog: false, to: (value) => value, from: (value) => value };
  const usual = quantile(known, 0.5) || quantile(known.filter(Boolean), 0.5) || 1;
  const offset = usual / 20 + (known.every(Number.isInteger) ? SMALL_COUNT : 0);
  return { isLog: true, to: (value) => Math.log(value + offset), from: (value) => Math.exp(value) - offset };
}

const found = new Float64Array(2 * NEIGHBOURS);

/** The median of the values that are there among the few at multiples of `stride` from `t`, on the sides that are asked for. */
function medianBeside(values: Float64Array, t: number, stride: number, from: number, to: number): number {
  let count = 0;
  for (let away = from; away <= to; away++) {
    const at = t + away * stride;
    if (away === 0 || at < 0 || at >= values.length || Number.isNaN(values[at])) continue;
    let place = count++;
    for (; place > 0 && found[place - 1] > values[at]; place--) found[place] = found[place - 1];
    found[place] = values[at];
  }
  return count === 0 ? NaN : (found[(count - 1) >> 1] + found[count >> 1]) / 2;
}

/** The median at the same place of the nearest seasons. NaN where they have no value. */
export const usualAtPlace = (values: Float64Array, t: number, season: number): number =>
  medianBeside(values, t, season, -NEIGHBOURS, NEIGHBOURS);

/** The smaller of two deviations, or 0 where they go different ways. One that is NaN has no say. */
export function agreed(a: number, b: number): number {
  if (Number.isNaN(a + b)) return Number.isNaN(a) ? b : a;
  if (a * b <= 0) return 0;
  return Math.abs(a) < Math.abs(b) ? a : b;
}

export interface Deviations {
  /** From the values on both sides, so that a step to a new level has none. */
  sizes: Float64Array;
  /** What nine in ten values stay within. */
  noise: number;
}

function fromNeighbours(values: Float64Array): Deviations {
  const before = values.map((value, t) => value - medianBeside(values, t, 1, -NEIGHBOURS, 0));
  const last = values.length - 1;
  const after = (t: number): number =>
    values[t] - (t === last ? values[t - 1] : medianBeside(values, t, 1, 0, NEIGHBOURS));
  const known = before.filter(Number.isFinite).map(Math.abs);
  // In a short series, the largest few may be the very ones in question.
  const share = Math.max(0.5, Math.min(0.9, 1 - 3.5 / known.length));
  return {
    sizes: before.map((size, t) => agreed(size, after(t))),
    noise: quantile(known, share),
  };
}

/** Takes values on their ruler. The longest season that the series has three times is allowed for, if that leaves less noise. */
export function deviationsOf(values: Float64Array, seasons: number[]): Deviations {
  const plain = fromNeighbours(values);
  const season = seasons.findLast((length) => values.length >= 3 * length) ?? seasons.at(0);
  if (!season || values.length <= season + NEIGHBOURS) return plain;
  const seasonal = fromNeighbours(values.map((value, t) => value - usualAtPlace(values, t, season)));
  // With few seasons, one odd value makes those at its place in the others look odd too.
  const needsBoth = values.length < 4 * season || !(seasonal.noise < plain.noise);
  return {
    sizes: seasonal.sizes.map((size, t) => (needsBoth || Number.isNaN(size) ? agreed(size, plain.sizes[t]) : size)),
    noise: Math.min(seasonal.noise || plain.noise, plain.noise),
  };
}
