// Trees are flat beyond their training rows, and the linear score is held near its range. A trend has to get past both.
import { MAX_BINS } from '../trees/cuts.js';
import type { Problem, Trend } from './problem.js';

/** Times fill their range. A feature with tails, whose far values are outliers, spans more of its interquartile ranges. */
const MOST_QUARTILE_RANGES = 3;
const FEWEST_CUTS = 4;
const LEAST_CORRELATION = 0.2;
/** In spans of the training rows. A value that lies further out is a slip, and no later time. */
export const FURTHEST = 10;

type Rows = Pick<Problem, 'rows' | 'cuts' | 'categorical' | 'bins' | 'linear' | 'linearSlots'>;

function fillsItsRange({ rows, bins, cuts: allCuts }: Rows, slot: number): boolean {
  const cuts = allCuts[slot];
  if (cuts.length < FEWEST_CUTS) return false;
  const sorted = bins
    .subarray(slot * rows, (slot + 1) * rows)
    .filter((bin) => bin !== MAX_BINS)
    .sort();
  const quantile = (share: number): number =>
    cuts[Math.min(cuts.length - 1, sorted[Math.floor(share * (sorted.length - 1))])];
  const span = quantile(1) - quantile(0);
  return Number.isFinite(span) && span <= MOST_QUARTILE_RANGES * (quantile(0.75) - quantile(0.25));
}

function correlationWithScore({ rows, bins, linear }: Rows, slot: number): number {
  const featureBins = bins.subarray(slot * rows, (slot + 1) * rows);
  const known = Int32Array.from(featureBins.keys()).filter(
    (row) => featureBins[row] !== MAX_BINS && Number.isFinite(linear[row]),
  );
  const meanOf = (of: (row: number) => number): number => known.reduce((sum, row) => sum + of(row), 0) / known.length;
  const meanBin = meanOf((row) => featureBins[row]);
  const meanScore = meanOf((row) => linear[row]);
  const covariance = meanOf((row) => (featureBins[row] - meanBin) * (linear[row] - meanScore));
  const variances =
    meanOf((row) => (featureBins[row] - meanBin) ** 2) * meanOf((row) => (linear[row] - meanScore) ** 2);
  return Math.abs(covariance) / Math.sqrt(variances) || 0;
}

/** Of the features that are spread as times are, the one that the linear score follows most. */
export function findTrend(problem: Rows): Trend | undefined {
  const { cuts, categorical, linearSlots } = problem;
  if (linearSlots.length !== 1) return undefined;
  return [...cuts.keys()]
    .filter((slot) => !categorical[slot] && !linearSlots.includes(slot) && fillsItsRange(problem, slot))
    .map((slot) => ({
      slot,
      first: cuts[slot][0],
      last: cuts[slot][cuts[slot].length - 1],
      correlation: correlationWithScore(problem, slot),
    }))
    .filter(({ correlation }) => correlation >= LEAST_CORRELATION)
    .sort((a, b) => b.correlation - a.correlation)
    .at(0);
}

/** How far a row lies outside the training rows' times, in their spans. The linear score's range widens by as many of its own. */
export function reachOf(trend: Trend | undefined, slots: Float64Array[], row: number): number {
  if (!trend) return 0;
  const { slot, first, last } = trend;
  const reach = Math.max(0, slots[slot][row] - last, first - slots[slot][row]) / (last - first);
  return reach < FURTHEST ? reach : 0;
}
