import { formatCount, plural } from '../../base/text.js';
import { NEARLY_ALL } from '../../diff/overlap.js';
import type { Check } from '../check.js';
import type { TableFacts } from '../data-facts.js';
import { hasDoubled } from './doubled.js';
import { shortfallOf } from './few-rows.js';

/** A table that gains rows too may shrink to this fraction without having been cut short. */
export const SHRUNK = 0.9;

/** How the table has shrunk since the largest recent one, if it has. */
export function shrinkageOf({ rows, training }: TableFacts): 'without new rows' | 'with new rows' | undefined {
  if (!training) return undefined;
  const { distinctRows, sinceLive, sinceLatest, earlier } = training.diff;
  const added = (sinceLatest ?? sinceLive)?.added;
  const hasNoNewRow = added?.length === 0 || sinceLive?.added?.length === 0;
  if (hasNoNewRow) return distinctRows < NEARLY_ALL * earlier.mostRows ? 'without new rows' : undefined;
  const isMostlyOld = added !== undefined && added.length < rows / 2;
  return isMostlyOld && distinctRows < SHRUNK * earlier.mostRows ? 'with new rows' : undefined;
}

export const cutShort: Check = {
  name: 'cut short',
  finds: {
    kind: 'rows',
    when: 'a training table has a tenth fewer rows than a recent one had. If it has no new row, 1% fewer is enough',
  },
  holds: { when: 'the data is cut short and has no new row', waivedBy: ['recipeChanged'] },
  table(facts) {
    const shrinkage = shrinkageOf(facts);
    if (!facts.training || !shrinkage) return undefined;
    const { distinctRows, earlier } = facts.training.diff;
    const isReported = shortfallOf(facts) !== undefined || hasDoubled(facts);
    const message = `The data has ${plural(distinctRows, 'row')}, down from ${formatCount(earlier.mostRows)}.`;
    const hold = `the data is cut short, from ${plural(earlier.mostRows, 'row')}, and has no new one`;
    return { message: isReported ? undefined : message, hold: shrinkage === 'without new rows' ? hold : undefined };
  },
};
