import { formatPercent } from '../../base/text.js';
import type { Check } from '../check.js';

const LEAST_RISE = 0.1;

export const leakedRows: Check = {
  name: 'leaked rows',
  finds: { kind: 'duplicates', when: 'a tenth more of the test rows equal a training row than for the live model' },
  model({ usage, liveUsage }) {
    if (usage.twins <= (liveUsage?.twins ?? 0) + LEAST_RISE) return undefined;
    return {
      message: `${formatPercent(usage.twins)} of the test rows are duplicates of training rows, in the label and all that the model reads. Its metrics are too good.`,
      isStanding: !liveUsage,
    };
  },
};
