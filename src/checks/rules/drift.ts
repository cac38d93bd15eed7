import { hasDrifted, type Shift } from '../../diff/shift.js';
import type { Check, Sign } from '../check.js';
import { unitsFactor } from './units.js';

function signOf(column: string, subject: string, { distance, description }: Shift): Sign {
  return { column, message: `${subject} has drifted by ${distance.toFixed(2)}: ${description}.` };
}

export const drift: Check = {
  name: 'drift',
  finds: {
    kind: 'drift',
    when: 'the distance is above `checks.maxDrift`: the largest gap in cumulative share for numbers, and the total variation for categories. In training, 20 or more categories may drift twice as far, and any column of a table that is split by time three times as far',
  },
  column({ name, subject, values }) {
    const shift = values?.shift;
    return shift && hasDrifted(shift) ? signOf(name, subject, shift) : undefined;
  },
  async newRows(facts) {
    const { shift } = facts.values;
    if (!shift || !hasDrifted(shift) || (await facts.isUsualStep())) return undefined;
    // Values that have all changed by one factor are for the check of units to report.
    return (await unitsFactor(facts)) ? undefined : signOf(facts.name, facts.subject, shift);
  },
};
