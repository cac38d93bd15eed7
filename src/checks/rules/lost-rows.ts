// A table that is sorted by shop and cut short has new rows too, and so has one that was filtered by its label.
import { formatPercent } from '../../base/text.js';
import { columnOf, yardstickOf, type ColumnProfile, type Sample } from '../../model/profile.js';
import type { Check } from '../check.js';
import { SHRUNK, shrinkageOf } from './cut-short.js';
import { hasDoubled } from './doubled.js';
import { shortfallOf } from './few-rows.js';

/** With a smaller fraction of the old rows left, it is another table, and not a cut one. */
const ANOTHER_TABLE = 0.3;

/** The fraction of the old rows whose label is a class that is gone, or lies outside the range that is left. */
function fractionOfLabelsGone(label: ColumnProfile | undefined, now: Sample['values']): number {
  if (!label) return 0;
  const { distribution, read } = yardstickOf(label);
  if (!distribution) return 0;
  const { values } = read({ sampled: now.length, values: now });
  const { cuts, categories = [], sampled, blanks } = distribution;
  if (!cuts) {
    const present = new Set<unknown>(values);
    return categories.reduce((sum, [value, count]) => sum + (present.has(value) ? 0 : count), 0) / (sampled - blanks);
  }
  const sorted = Float64Array.from(values as number[]).sort();
  const below = cuts.shares[cuts.values.findLastIndex((cut) => cut < sorted[0])] ?? 0;
  const notAbove = cuts.shares[cuts.values.findIndex((cut) => cut >= sorted[sorted.length - 1])] ?? 1;
  return below + 1 - notAbove;
}

export const lostRows: Check = {
  name: 'lost rows',
  finds: { kind: 'rows', when: "a tenth of the live model's rows are gone, as from a cut or filtered export" },
  holds: {
    when: "a tenth of the champion's rows are gone: from the end of the table, from a table that used to grow, or with a range or class of labels",
    waivedBy: ['recipeChanged'],
  },
  size(facts) {
    const { before, training } = facts;
    const overlap = training?.diff.sinceLive;
    if (!before || !training || !overlap?.identifiesRows) return undefined;
    const { found = 0, earlier } = training.diff;
    const lost = 1 - overlap.kept;
    const hasLostPart = overlap.kept >= ANOTHER_TABLE && overlap.kept < SHRUNK;
    // Rows that have only changed are found again.
    const areMostlyDeleted = found > 0 && found < (1 + overlap.kept) / 2;
    const shrinkage = shrinkageOf(facts);
    if (!hasLostPart || !areMostlyDeleted || shrinkage === 'without new rows') return undefined;

    const labelsGone = fractionOfLabelsGone(columnOf(before, training.label), training.labels);
    const isFiltered = overlap.isLossScattered && labelsGone >= lost / 2;
    const usedToGrow = before.hasGrown || earlier.latest?.hasGrown;
    // Otherwise it is a window that slides.
    if (!(overlap.hasLostEnd || isFiltered || usedToGrow)) return undefined;
    const isReported = shortfallOf(facts) !== undefined || hasDoubled(facts) || shrinkage !== undefined;
    const message = `${formatPercent(lost)} of the rows that the live model's table had are gone. Check whether the export is ${isFiltered ? 'filtered' : 'cut short'}.`;
    return {
      message: isReported ? undefined : message,
      hold: `${formatPercent(lost)} of version ${training.live}'s rows are gone from the data`,
    };
  },
};
