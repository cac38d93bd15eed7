// How far a column's values have moved from those that a model was made from.
import { formatNumber, formatPercent, shorten } from '../base/text.js';
import { inOwnWords, type Spelled } from '../data/truth-words.js';
import { countValues, sharesUpTo, type Distribution, type Sample } from '../model/profile.js';

/** How often one test may fire on unchanged data. */
const FALSE_ALARMS = 1e-4;
const LONG_LIST = 20;

export const isLongList = ({ categories = [] }: Pick<Distribution, 'categories'>): boolean =>
  categories.length >= LONG_LIST;

export interface Shift {
  /** From 0 to 1: the largest gap in cumulative share for numbers, the total variation for categories. */
  distance: number;
  /** The distance up to which sampling alone may explain it. */
  noise: number;
  description: string;
}

/**
 * The gap between two samples' fractions that chance can explain. The bounds (Hoeffding's, McDiarmid's, and that of Dvoretzky,
 * Kiefer and Wolfowitz) hold for any distribution and any size of sample.
 */
export function samplingNoise(before: number, now: number): number {
  return Math.sqrt((Math.log(2 / FALSE_ALARMS) / 2) * (1 / before + 1 / now));
}

export function hasDrifted(shift: { distance: number; limit: number } | undefined): boolean {
  return shift !== undefined && shift.distance > shift.limit;
}

function shiftOfNumbers({ values: cuts, shares }: NonNullable<Distribution['cuts']>, values: number[]) {
  const sorted = Float64Array.from(values).sort();
  const upTo = sharesUpTo(sorted, cuts);
  const gaps = upTo.map((share, i) => Math.abs(share - shares[i]));
  const below = (sorted.findLastIndex((value) => value < cuts[0]) + 1) / sorted.length;
  const distance = Math.max(...gaps, below);
  const medians = [cuts[shares.findIndex((share) => share >= 0.5)], sorted[(sorted.length - 1) >> 1]];
  const [was, is] = medians.map(formatNumber);
  if (was !== is) return { distance, description: `its median was ${was} and is ${is}` };
  // Where most rows share one value, the median stays. The gap that makes the distance has moved.
  const at = gaps.indexOf(distance);
  const { side, cut, before, now } =
    at < 0
      ? { side: 'below', cut: cuts[0], before: 0, now: below }
      : { side: 'above', cut: cuts[at], before: 1 - shares[at], now: 1 - upTo[at] };
  return {
    distance,
    description: `it was ${side} ${formatNumber(cut)} in ${formatPercent(before)} of rows and is in ${formatPercent(now)}`,
  };
}

export function shiftOf(before: Distribution, { values }: Sample, field?: Spelled): Shift | undefined {
  const filled = before.sampled - before.blanks;
  const now = values.length;
  if (now === 0) return undefined;
  if (before.cuts) return { ...shiftOfNumbers(before.cuts, values as number[]), noise: samplingNoise(filled, now) };
  if (!before.categories) return undefined;
  const counts = new Map(countValues(values as string[]));
  const shares = before.categories.map(([value, count]) => ({
    value,
    was: count / filled,
    is: (counts.get(value) ?? 0) / now,
  }));
  const sum = (term: (share: (typeof shares)[number]) => number): number =>
    shares.reduce((total, share) => total + term(share), 0);
  const { value, was, is } = shares.reduce((a, b) => (Math.abs(b.is - b.was) > Math.abs(a.is - a.was) ? b : a));
  return {
    distance: sum((share) => Math.max(0, share.was - share.is)),
    noise:
      sum((share) => Math.sqrt(share.was * (1 - share.was) * (1 / filled + 1 / now))) / 2 + samplingNoise(filled, now),
    description: `"${shorten(inOwnWords(value, field), 40)}" was ${formatPercent(was)} of rows and is ${formatPercent(is)}`,
  };
}
