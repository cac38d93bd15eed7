import { formatPercent } from '../../base/text.js';
import { FEW_COPIES } from '../../diff/duplicates.js';
import type { Check } from '../check.js';

const MORE_REPEATED_IDS = 0.1;

export const duplicates: Check = {
  name: 'duplicates',
  finds: { kind: 'duplicates', when: "in training, more rows are copies of others, or more rows repeat another's ID" },
  table({ training }) {
    if (!training) return undefined;
    const { rows, ids } = training.diff.duplicates;
    const { live, latest } = training.diff.earlier;
    const before = live?.duplicates ?? { rows: 0, ids };
    const isStanding = !live?.duplicates;
    // The live model may itself have been trained on a table that was loaded twice.
    const usual = Math.min(before.rows, latest?.duplicates?.rows ?? 1);
    if (rows > usual + FEW_COPIES) {
      const message = `${formatPercent(rows)} of the rows are duplicates of others. Check whether the data was loaded twice.`;
      return { message, isStanding };
    }
    if (ids <= before.ids + MORE_REPEATED_IDS) return undefined;
    const message = `${formatPercent(ids)} of the rows repeat another's ID, up from ${formatPercent(before.ids)}.`;
    return { message, isStanding };
  },
};
