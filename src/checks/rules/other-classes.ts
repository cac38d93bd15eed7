import { columnOf } from '../../model/profile.js';
import type { Check, Sign } from '../check.js';
import type { ComparedValues } from '../data-facts.js';

/** A class is missed where this many rows should have had it. */
const MISSED_ROWS = 7;

/** Whether classes have gone from these rows, and as many new ones have come in their place. */
function areReplaced({ before: { categories = [], sampled, blanks }, sample: { values } }: ComparedValues): boolean {
  const present = new Set(values as string[]);
  const gone = categories.filter(([value]) => !present.has(value));
  const added = present.size - (categories.length - gone.length);
  const missed = gone.filter(([, count]) => (count / (sampled - blanks)) * values.length >= MISSED_ROWS);
  return missed.length > 0 && added >= missed.length;
}

function signOf(label: string, live: number): Sign {
  return {
    column: label,
    hold: `version ${live} predicts another label than the new rows have, or the same one spelled otherwise`,
  };
}

export const otherClasses: Check = {
  name: 'other classes',
  holds: {
    when: "the new rows have other classes in place of the champion's, or old rows were relabelled with a new class",
    waivedBy: ['ignore'],
  },
  newRows: ({ name, isLabel, values, live }) => (isLabel && areReplaced(values) ? signOf(name, live) : undefined),
  table({ before, training }) {
    if (!before || training?.live === undefined || !training.diff.isRewritten) return undefined;
    const label = columnOf(before, training.label);
    const known = label?.distribution?.categories?.map(([value]) => value);
    // Where old rows were relabelled, a class that the live model never saw is an old one under another name.
    const hasNewClass = known && training.labels.some((value) => !known.includes(String(value)));
    return label && hasNewClass ? signOf(label.name, training.live) : undefined;
  },
};
