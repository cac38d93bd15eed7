import { mix32 } from '../base/hash.js';

/** One model's score on the test rows, by one metric. */
export interface ModelScore {
  value: number;
  /** How many rows there are to draw from; for a ranking, how many users. */
  entries: number;
  /** Each resample runs the recipe's own evaluator. */
  isSlow?: boolean;
  /** The metric on these rows, which may repeat; null where it is undefined there. */
  on(rows: Int32Array): Promise<number | null> | number | null;
}

/** By how much one model beats another, as a share of the other's value. Below zero, it is worse. */
export interface Gain {
  value: number;
  /** The gain is above `low`, and below `high`, each with 97.5% confidence. */
  low: number;
  high: number;
}

/** Larger tables are resampled at this size, and the spread is scaled to theirs. */
const MAX_DRAWN = 10_000;
const TAIL = 0.025;
const RESAMPLES = 1000;
/** Too few to read their tails off, so those come from a normal curve. */
const SLOW_RESAMPLES = 40;

function tailsOf(deviations: number[]): [number, number] {
  if (deviations.length <= SLOW_RESAMPLES) {
    const spread = 2 * Math.sqrt(deviations.reduce((sum, value) => sum + value * value, 0) / deviations.length);
    return [-spread, spread];
  }
  const sorted = Float64Array.from(deviations).sort();
  const cut = Math.floor(sorted.length * TAIL);
  return [sorted[cut], sorted[sorted.length - 1 - cut]];
}

/** A paired bootstrap: both models are judged on the same draws of rows. The draws are always the same. */
export async function measureGain(model: ModelScore, rival: ModelScore, higherIsBetter: boolean): Promise<Gain> {
  const rows = model.entries;
  const resamples = model.isSlow || rival.isSlow ? SLOW_RESAMPLES : RESAMPLES;
  const lead = (own: number, other: number): number => (higherIsBetter ? own - other : other - own);
  const whole = lead(model.value, rival.value);
  const drawn = new Int32Array(Math.min(rows, MAX_DRAWN));
  const deviations: number[] = [];
  for (let round = 0, draw = 0; round < resamples; round++) {
    for (let i = 0; i < drawn.length; i++) drawn[i] = ((mix32(Math.imul(++draw, 0x9e3779b1)) >>> 0) / 2 ** 32) * rows;
    const [own, other] = [await model.on(drawn), await rival.on(drawn)];
    if (own !== null && other !== null) deviations.push((lead(own, other) - whole) * Math.sqrt(drawn.length / rows));
  }
  const [down, up] = deviations.length < resamples / 2 ? [-Infinity, Infinity] : tailsOf(deviations);
  const share = (difference: number): number => (difference === 0 ? 0 : difference / Math.abs(rival.value));
  return { value: share(whole), low: share(whole + down), high: share(whole + up) };
}
