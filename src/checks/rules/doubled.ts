import { formatCount, plural } from '../../base/text.js';
import type { Check } from '../check.js';
import type { TableFacts } from '../data-facts.js';

/** Old rows that occur this many times as often were loaded twice. */
const LEAST_MULTIPLE = 1.8;
/** Where rows cannot be told apart, a table that has grown looks the same. So the factor must be this close to 2. */
const NEAR_TWO = 0.02;

export function hasDoubled({ rows, before, training }: TableFacts): boolean {
  if (!training || !before) return false;
  const { multiple = rows / before.rows, identifiesRows = false } = training.diff.sinceLive ?? {};
  return identifiesRows ? multiple >= LEAST_MULTIPLE : Math.abs(multiple - 2) < NEAR_TWO;
}

export const doubled: Check = {
  name: 'doubled',
  finds: { kind: 'rows', when: 'a training table has doubled' },
  table(facts) {
    const { rows, before } = facts;
    if (!before || !hasDoubled(facts)) return undefined;
    return { message: `The data has doubled: it has ${plural(rows, 'row')}, up from ${formatCount(before.rows)}.` };
  },
};
