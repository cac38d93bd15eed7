import { formatCount, plural } from '../../base/text.js';
import type { Check } from '../check.js';
import type { TableFacts } from '../data-facts.js';

/** Why the rows are too few, if they are. Batches to score come in any size, so only a training table can have halved. */
export function shortfallOf({ rows, settings, before, training }: TableFacts): string | undefined {
  if (rows < settings.minRows) return `below the ${formatCount(settings.minRows)} of checks.minRows`;
  if (!training || !before) return undefined;
  const distinctBefore = Math.round(before.rows * (1 - (before.duplicates?.rows ?? 0)));
  return rows < distinctBefore / 2 ? `down from ${formatCount(distinctBefore)}` : undefined;
}

export const fewRows: Check = {
  name: 'few rows',
  finds: { kind: 'rows', when: 'there are fewer rows than `checks.minRows`, or a training table has halved' },
  size(facts) {
    const shortfall = shortfallOf(facts);
    return shortfall ? { message: `The data has ${plural(facts.rows, 'row')}, ${shortfall}.` } : undefined;
  },
};
