import { formatPercent, listNames, shorten } from '../../base/text.js';
import { isLongList } from '../../diff/shift.js';
import { countValues } from '../../model/profile.js';
import type { Check, Sign } from '../check.js';
import type { ColumnFacts } from '../data-facts.js';

/** Where even the rarest category has this many rows, there is no tail of rarer ones to expect. */
const COMMON = 10;
/** However few the rows, a long list may have new categories in this many. */
const ALWAYS_TOLERATED = 10;
/** The count of new values may exceed the expected one by this many standard deviations. */
const DEVIATIONS = 7;

const foldValue = (value: string): string => value.trim().toLowerCase();

/** Good and Turing: the values that were seen once tell how many rows will have one that was never seen. */
function mostByChance(categories: [string, number][], filledBefore: number, filledNow: number): number {
  if (categories.every(([, count]) => count >= COMMON)) return 0;
  const seenOnce = categories.filter(([, count]) => count === 1).length;
  const upperBound = seenOnce + 3 * Math.sqrt(seenOnce + 1) + 3;
  const expected = (filledNow * upperBound) / filledBefore;
  return expected + DEVIATIONS * Math.sqrt(expected * (1 + filledNow / filledBefore));
}

function newCategories({ name, subject, values }: Pick<ColumnFacts, 'name' | 'subject' | 'values'>): Sign | undefined {
  const listed = values?.before.categories;
  if (!listed) return undefined;
  const { before, sample, toleratedNew } = values;
  const filled = sample.values.length;
  const known = new Set(listed.map(([value]) => value));
  const unseen = (sample.values as string[]).filter((value) => !known.has(value));
  const areFew = unseen.length <= Math.max(ALWAYS_TOLERATED, toleratedNew * filled) && unseen.length < filled / 2;
  // A long list of shops or products may gain some, unless they are old ones spelled otherwise.
  if (toleratedNew > 0 && isLongList(before) && areFew) {
    const folded = new Set([...known].map(foldValue));
    if (!unseen.some((value) => folded.has(foldValue(value)))) return undefined;
  }
  if (unseen.length <= mostByChance(listed, before.sampled - before.blanks, filled)) return undefined;
  const names = countValues(unseen).map(([value]) => shorten(value, 40));
  return {
    column: name,
    message: `${subject} has new categories in ${formatPercent(unseen.length / filled)} of rows: ${listNames(names, 3)}.`,
  };
}

export const categories: Check = {
  name: 'categories',
  finds: {
    kind: 'categories',
    when: 'a column has new values, beyond what a long tail of rare ones explains. In training, one with 20 or more categories may gain some',
  },
  column: newCategories,
  newRows: newCategories,
};
