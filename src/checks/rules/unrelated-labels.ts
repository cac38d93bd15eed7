// A join on the wrong key, or a sort of one column, gives new rows the labels of others. Each column then looks as it
// always has. A world that has changed differs in one thing: its rows can be learned.
import { plural } from '../../base/text.js';
import { agreementOf, fisher, standardErrorsAbove, type Agreement } from '../../evaluation/agreement.js';
import type { Summary } from '../../model/summary.js';
import type { Check } from '../check.js';

/**
 * A correlation is lost if less than this fraction of it is left, on Fisher's scale. A model learns too little from a few
 * rows to win it all back, so those must have lost more.
 */
const LEFT = { ofManyRows: 0.65, ofFewRows: 0.35 };
const MANY_ROWS = 200;
/** It must also have fallen by this many standard errors. */
const STANDARD_ERRORS = 3;
/** A higher correlation is the luck of an easy period, and not to be expected again. */
const HIGHEST_USUAL = 0.9;

export const unrelatedLabels: Check = {
  name: 'unrelated labels',
  holds: {
    when: 'the labels of the new rows have lost their relation to the inputs, even for a model that learns from those rows',
    waivedBy: ['ignore', 'recipeChanged'],
  },
  async winner({ store, champion, newRows, label }) {
    const { summary } = champion.objects;
    const before = summary ? (await store.getValue<Summary>(summary)).agreement : undefined;
    const outcomes = await newRows?.outcomes();
    const now = outcomes && agreementOf(outcomes);
    if (!before || !newRows || !outcomes || !now) return undefined;

    const rows = outcomes.labels.length;
    const usual = { ...before, correlation: Math.min(HIGHEST_USUAL, before.correlation) };
    const least = (rows >= MANY_ROWS ? LEFT.ofManyRows : LEFT.ofFewRows) * fisher(usual.correlation);
    const isLost = ({ correlation }: Agreement): boolean => fisher(correlation) < least;
    if (!isLost(now) || standardErrorsAbove(usual, now) <= STANDARD_ERRORS) return undefined;
    const within = await newRows.agreementWithin();
    if (within && !isLost(within)) return undefined;
    const fall = `from ${before.correlation.toFixed(2)} to ${now.correlation.toFixed(2)}`;
    return {
      column: label,
      hold: `the labels of ${plural(rows, 'new row')} seem to belong to other rows: their correlation with the predictions has fallen ${fall}`,
    };
  },
};
