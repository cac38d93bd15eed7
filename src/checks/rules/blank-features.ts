// A lag is blank where the rows to score come without their history. Blanks in loaded columns have a check to themselves.
import { formatPercent } from '../../base/text.js';
import { findField } from '../../data/field.js';
import { sampleColumns } from '../../model/profile.js';
import type { Check } from '../check.js';

const LEAST_RISE = 0.2;
const BY_CHANCE = 0.01;

/** The chance of `count` or more hits in `tries`, by Chernoff's bound. */
function tailChance(count: number, tries: number, chance: number): number {
  const fraction = count / tries;
  const term = (seen: number, expected: number): number => (seen === 0 ? 0 : seen * Math.log(seen / expected));
  return Math.exp(-tries * (term(fraction, chance) + term(1 - fraction, 1 - chance)));
}

export const blankFeatures: Check = {
  name: 'blank features',
  finds: {
    kind: 'blanks',
    when: 'in scoring, a feature that the transformer makes and the model leans on has 20 points more blanks, as a lag has without its history',
  },
  async picked({ rows, usage, loaded }) {
    const present = await rows.schema();
    const made = (usage?.blanks ?? []).flatMap((before) => {
      const field = findField(present, before.name);
      return field && !findField(loaded, before.name) ? { before, field } : [];
    });
    const samples = await sampleColumns(
      rows,
      made.map(({ field }) => field),
    );
    return made.flatMap(({ before, field }) => {
      const sample = samples.get(field.name);
      if (!sample) return [];
      const was = before.blanks / before.sampled;
      const is = 1 - sample.values.length / sample.sampled;
      const usualChance = (before.blanks + 0.5) / (before.sampled + 1);
      const isChance = tailChance(sample.sampled - sample.values.length, sample.sampled, usualChance) > BY_CHANCE;
      if (is - was < LEAST_RISE || isChance) return [];
      const message =
        `The feature "${before.name}" is blank in ${formatPercent(is)} of the rows after the transformer, up from ${formatPercent(was)} in training. ` +
        'If it needs earlier rows, give those too, and pick the rows to score with --where.';
      return { column: before.name, message };
    });
  },
};
