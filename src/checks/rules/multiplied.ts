// A join on a table that has a key twice gives each of its rows twice, which then count double.
import { formatCount, plural } from '../../base/text.js';
import type { Check } from '../check.js';

/** A transformer that always multiplies rows may make this many times as many as usual. */
const SLACK = 1.2;

export const multiplied: Check = {
  name: 'multiplied',
  finds: { kind: 'duplicates', when: 'the transformer makes more rows of those that were loaded than it used to' },
  table({ rows, transformedRows, before, training }) {
    const made = before?.transformedRows;
    // Scoring has only the model's training to go by.
    if (made === undefined && !training) return undefined;
    const usual = before && made !== undefined ? Math.max(1, made / before.rows) : 1;
    if (transformedRows <= rows * usual * (usual > 1 ? SLACK : 1)) return undefined;
    return {
      message: `The transformer made ${plural(transformedRows, 'row')} of ${formatCount(rows)}. If it joins another table, check whether that has a key more than once.`,
      isStanding: made === undefined,
    };
  },
};
