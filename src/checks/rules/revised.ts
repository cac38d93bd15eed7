import { formatNumber, formatPercent } from '../../base/text.js';
import { isSameName } from '../../data/field.js';
import type { Revision } from '../../diff/revisions.js';
import type { Check } from '../check.js';
import { isMuchWorse } from '../decline.js';

/** To add one amount to this fraction of the labels is to measure another thing, and no correction. */
const MOST_ROWS = 0.5;

/** Corrections make labels easier to predict, and faults make them harder. */
function faultInLabels({ column, share, offset }: Revision, isHarder: boolean): string | undefined {
  if (offset && share >= MOST_ROWS)
    return `"${column}" has moved by ${formatNumber(offset)} in ${formatPercent(share)} of the old rows`;
  if (!isHarder) return undefined;
  return `"${column}" has changed in ${formatPercent(share)} of the old rows, and is harder to predict since`;
}

export const revised: Check = {
  name: 'revised',
  finds: {
    kind: 'revised',
    when: "a column that the model uses has changed in 5% of the rows that the live model's table had",
  },
  holds: {
    when: 'one amount was added to the labels of most old rows; or their labels have changed, and it does 10% worse than the champion did; or an input of theirs has unrelated values now, and their labels are the same',
    waivedBy: ['ignore'],
  },
  oldRows({ subject, change, hasLabel }) {
    // A table without a label, such as today's customers for segments, describes its rows anew each time.
    if (change.how !== 'revised' || !hasLabel) return undefined;
    const message = `${subject} has changed in ${formatPercent(change.revision.share)} of the rows that were there before.`;
    return { column: change.column, message };
  },
  winner({ changes: { revisions }, label, champion, metric, value }) {
    const labels = revisions.find(({ column }) => isSameName(column, label));
    if (labels) return { column: labels.column, hold: faultInLabels(labels, isMuchWorse(champion, metric, value)) };
    return revisions
      .filter(({ isScrambled }) => isScrambled)
      .map(({ column, share }) => ({
        column,
        hold: `"${column}" has other values in ${formatPercent(share)} of the old rows, whose labels are the same`,
      }));
  },
};
