// Intervals from the backtest's errors.
import type { Outcome } from './backtest.js';

const MOST_KEPT = 1000;

/** An outcome, with what was forecast for it. */
export type Judged = Outcome & { forecasts: Float64Array };

export interface Bands {
  /** The mean absolute error at each step, in units of a series' `bandScale`. */
  spreads: number[];
  /** The errors' sizes in units of their step's spread, smallest first. */
  sizes: Float64Array;
}

/** The means of the groups, with neighbours pooled until none falls: a later step is not easier than an earlier one. */
function risingMeans(groups: number[][]): number[] {
  const pools: { sum: number; count: number; steps: number }[] = [];
  for (const group of groups) {
    const pool = { sum: group.reduce((sum, value) => sum + value, 0), count: group.length, steps: 1 };
    for (let earlier = pools.at(-1); earlier; earlier = pools.at(-1)) {
      if (earlier.sum / earlier.count <= pool.sum / pool.count) break;
      pools.pop();
      pool.sum += earlier.sum;
      pool.count += earlier.count;
      pool.steps += earlier.steps;
    }
    pools.push(pool);
  }
  return pools.flatMap(({ sum, count, steps }) => new Array<number>(steps).fill(sum / count));
}

/** Undefined where there are no errors to go by. */
export function fitBands(judged: Judged[], horizon: number): Bands | undefined {
  const byStep = Array.from({ length: horizon }, (): number[] => []);
  for (const { actuals, forecasts, bandScales } of judged) {
    actuals.forEach((actual, i) => {
      const size = Math.abs(actual - forecasts[i]) / bandScales[Math.floor(i / horizon)];
      if (Number.isFinite(size)) byStep[i % horizon].push(size);
    });
  }
  const spreads = risingMeans(byStep);
  const sizes = Float64Array.from(
    byStep.flatMap((stepErrors, step) => stepErrors.map((size) => size / spreads[step] || 0)),
  ).sort();
  if (sizes.length === 0) return undefined;
  const kept = Math.min(sizes.length, MOST_KEPT);
  return {
    spreads,
    sizes: new Float64Array(kept).map((_, i) => sizes[Math.ceil(((i + 1) * sizes.length) / kept) - 1]),
  };
}

/** The bounds that hold `level` of the values. They always hold the forecast. */
export function boundsOf(
  { spreads, sizes }: Bands,
  level: number,
  { forecasts, bandScales, floors }: Pick<Judged, 'forecasts' | 'bandScales' | 'floors'>,
): { low: Float64Array; high: Float64Array } {
  const horizon = spreads.length;
  const size = sizes[Math.min(sizes.length, Math.ceil(level * (sizes.length + 1))) - 1];
  const reach = (i: number): number => size * spreads[i % horizon] * bandScales[Math.floor(i / horizon)];
  return {
    low: forecasts.map((value, i) => Math.max(value - reach(i), floors[Math.floor(i / horizon)])),
    high: forecasts.map((value, i) => value + reach(i)),
  };
}
