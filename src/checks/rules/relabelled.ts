// New labels in the last few nights' rows, which are too few to show as a revision of the whole table.
import { formatCount, plural } from '../../base/text.js';
import type { Check } from '../check.js';
import { isMuchWorse } from '../decline.js';

export const relabelled: Check = {
  name: 'relabelled',
  finds: {
    kind: 'revised',
    when: 'the label has changed in five rows since the last trainings, unless that happens every time',
  },
  holds: {
    when: 'recent rows have other labels now, and on the new rows both models do 10% worse than the champion did',
    waivedBy: ['ignore'],
  },
  oldRows({ subject, change }) {
    if (change.how !== 'relabelled') return undefined;
    const message = `${subject} has changed in ${formatCount(change.rows)} of the rows that were there before.`;
    return { column: change.column, message };
  },
  async winner({ changes, label, champion, metric, value, newRows }) {
    if (!changes.relabelled) return undefined;
    // Corrections make labels easier to predict, and faults make them harder.
    if (!isMuchWorse(champion, metric, (await newRows?.value()) ?? value)) return undefined;
    return {
      column: label,
      hold: `the label has changed in ${plural(changes.relabelled, 'recent row')}, and the new rows are harder to predict since`,
    };
  },
};
