// An export may write a label that is not in yet as a number, such as 0.
import { formatNumber, formatPercent } from '../../base/text.js';
import type { Check } from '../check.js';

/** A label with fewer values is a class or a small count, of which any may be common. */
const MIN_DISTINCT = 20;
/** A placeholder is in this many rows, in this fraction of them, and this many times as common as it was. */
const LEAST = { rows: 10, fraction: 0.15, rise: 10 };
/** A value that is none of the profile's percentiles was rarer than this. */
const BELOW_PERCENTILE = 0.01;

export const placeholder: Check = {
  name: 'placeholder',
  finds: { kind: 'blanks', when: 'many new rows have one number as their label that was rare before, such as 0' },
  holds: { when: 'many new rows have one number as their label that was rare before', waivedBy: ['ignore'] },
  newRows({ name, subject, isLabel, values: { before, sample } }) {
    const { cuts } = before;
    if (!isLabel || !cuts || cuts.values.length < MIN_DISTINCT) return undefined;
    const counts = new Map<number, number>();
    for (const value of sample.values as number[]) counts.set(value, (counts.get(value) ?? 0) + 1);
    const [commonest, count] = [...counts].reduce((most, entry) => (entry[1] > most[1] ? entry : most), [NaN, 0]);
    const at = cuts.values.indexOf(commonest);
    const was = at < 0 ? BELOW_PERCENTILE : cuts.shares[at] - (cuts.shares[at - 1] ?? 0);
    const is = count / sample.values.length;
    if (count < LEAST.rows || is < Math.max(LEAST.fraction, LEAST.rise * was)) return undefined;
    const value = formatNumber(commonest);
    return {
      column: name,
      message: `${subject} is ${value} in ${formatPercent(is)} of rows, which it seldom was before.`,
      hold: `many new rows have the label ${value}, which may stand for one that is not in yet`,
    };
  },
};
