import { formatNumber, formatPercent, listNames, shorten } from '../base/text.js';
import { inOwnWords, type Spelled } from '../data/truth-words.js';
import { countValues, sharesUpTo, type Distribution, type Sample } from '../model/profile.js';

// Each test needs both a change that matters and one that chance cannot explain. The bounds on chance (Hoeffding's,
// McDiarmid's, and that of Dvoretzky, Kiefer and Wolfowitz) hold for any distribution and any size of sample.

/** How often one test may fire on unchanged data. */
const FALSE_ALARMS = 1e-4;
const BLANKS_JUMP = 0.1;
/** Where even the rarest category has this many rows, there is no tail of rarer ones to expect. */
const COMMON = 10;
const LONG_LIST = 20;
const MIN_UNTOLERATED = 10;
/** A class is missed where this many rows should have had it. */
const MISSED_ROWS = 7;

export const isLongList = ({ categories = [] }: Pick<Distribution, 'categories'>): boolean =>
  categories.length >= LONG_LIST;
const foldValue = (value: string): string => value.trim().toLowerCase();

export interface Shift {
  /** From 0 to 1: the largest gap in cumulative share for numbers, the total variation for categories. */
  distance: number;
  /** The distance up to which sampling alone may explain it. */
  noise: number;
  description: string;
}

function chance(before: number, now: number): number {
  return Math.sqrt((Math.log(2 / FALSE_ALARMS) / 2) * (1 / before + 1 / now));
}

export function jumpInBlanks(before: Distribution, { sampled, values }: Sample): string | undefined {
  const [was, is] = [before.blanks / before.sampled, 1 - values.length / sampled];
  // Hoeffding's bound is far too wide for a column that was nearly always filled.
  const pooled = (before.blanks + sampled - values.length) / (before.sampled + sampled);
  const rare = 6 * Math.sqrt(pooled * (1 - pooled) * (1 / before.sampled + 1 / sampled)) + 2 / sampled;
  const jumped = is - was >= BLANKS_JUMP && is - was > Math.min(rare, chance(before.sampled, sampled));
  return jumped ? `is blank in ${formatPercent(is)} of rows, up from ${formatPercent(was)}` : undefined;
}

/** A long list of shops or products may gain some, in up to `tolerated` of the rows, unless they are old ones misspelt. */
export function newCategories(
  { categories, sampled, blanks }: Distribution,
  { values }: Sample,
  tolerated = 0,
): string | undefined {
  if (!categories) return undefined;
  const known = new Set(categories.map(([value]) => value));
  const unseen = (values as string[]).filter((value) => !known.has(value));
  const isFew =
    unseen.length <= Math.max(MIN_UNTOLERATED, tolerated * values.length) && unseen.length < values.length / 2;
  if (tolerated > 0 && isLongList({ categories }) && isFew) {
    const folded = new Set([...known].map(foldValue));
    if (!unseen.some((value) => folded.has(foldValue(value)))) return undefined;
  }
  // Good and Turing: the values seen once tell how many rows will have one that was never seen.
  const once = categories.filter(([, count]) => count === 1).length;
  const isClosed = categories.every(([, count]) => count >= COMMON);
  const expected = isClosed ? 0 : (values.length * (once + 3 * Math.sqrt(once + 1) + 3)) / (sampled - blanks);
  if (unseen.length <= expected + 7 * Math.sqrt(expected * (1 + values.length / (sampled - blanks)))) return undefined;
  const names = countValues(unseen).map(([value]) => shorten(value, 40));
  return `has new categories in ${formatPercent(unseen.length / values.length)} of rows: ${listNames(names, 3)}`;
}

/** Whether classes have gone from these rows, and as many new ones have come in their place. */
export function areClassesReplaced({ categories = [], sampled, blanks }: Distribution, { values }: Sample): boolean {
  const present = new Set(values as string[]);
  const gone = categories.filter(([value]) => !present.has(value));
  const added = present.size - (categories.length - gone.length);
  const missed = gone.filter(([, count]) => (count / (sampled - blanks)) * values.length >= MISSED_ROWS);
  return missed.length > 0 && added >= missed.length;
}

/** A number that many of these rows have and that hardly any had before, such as the 0 of a label that is not in yet. */
export function placeholderIn(
  { cuts }: Distribution,
  { values }: Sample,
): { value: number; share: number } | undefined {
  if (!cuts || cuts.values.length < LONG_LIST) return undefined;
  const counts = new Map<number, number>();
  for (const value of values as number[]) counts.set(value, (counts.get(value) ?? 0) + 1);
  const [value, count] = [...counts].reduce((most, entry) => (entry[1] > most[1] ? entry : most), [NaN, 0]);
  const at = cuts.values.indexOf(value);
  const before = at < 0 ? 0.01 : cuts.shares[at] - (cuts.shares[at - 1] ?? 0);
  const share = count / values.length;
  return count >= 10 && share >= Math.max(0.15, 10 * before) ? { value, share } : undefined;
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
  const [side, cut, before, now] =
    at < 0 ? ['below', cuts[0], 0, below] : ['above', cuts[at], 1 - shares[at], 1 - upTo[at]];
  return {
    distance,
    description: `it was ${side} ${formatNumber(cut)} in ${formatPercent(before)} of rows and is in ${formatPercent(now)}`,
  };
}

export function shiftOf(before: Distribution, { values }: Sample, field?: Spelled): Shift | undefined {
  const [filled, now] = [before.sampled - before.blanks, values.length];
  if (now === 0) return undefined;
  if (before.cuts) return { ...shiftOfNumbers(before.cuts, values as number[]), noise: chance(filled, now) };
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
    noise: sum((share) => Math.sqrt(share.was * (1 - share.was) * (1 / filled + 1 / now))) / 2 + chance(filled, now),
    description: `"${shorten(inOwnWords(value, field), 40)}" was ${formatPercent(was)} of rows and is ${formatPercent(is)}`,
  };
}
