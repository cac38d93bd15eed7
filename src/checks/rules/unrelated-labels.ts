// A join on the wrong key, or a sort of one column, gives new rows the labels of others. Each column then looks as it
// always has. A world that has changed differs in one thing: its rows can be learned.
import { plural } from '../../base/text.js';
import { agreementOf, fisher, standardErrorsAbove, type Agreement } from '../../evaluation/agreement.js';
import type { Summary } from '../../model/summary.js';
import type { Check } from '../check.js';

/** Fewer rows cannot show that they can be learned. */
const ENOUGH_TO_LEARN = 200;
/** A correlation is lost if less than this fraction of it is left, on Fisher's scale, */
const LEFT = { ofManyRows: 0.65, ofFewRows: 0.35 };
/** and it has fallen by this many standard errors. */
const STANDARD_ERRORS = 3;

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
    const canLearn = rows >= ENOUGH_TO_LEARN;
    const isLost = ({ correlation }: Agreement): boolean =>
      fisher(correlation) < (canLearn ? LEFT.ofManyRows : LEFT.ofFewRows) * fisher(before.correlation) &&
      standardErrorsAbove(before, { correlation, rows: now.rows }) > STANDARD_ERRORS;
    if (!isLost(now)) return undefined;
    const within = canLearn ? await newRows.agreementWithin() : undefined;
    if (within && !isLost(within)) return undefined;
    const fall = `from ${before.correlation.toFixed(2)} to ${now.correlation.toFixed(2)}`;
    return {
      column: label,
      hold: `the labels of ${plural(rows, 'new row')} seem to belong to other rows: their correlation with the predictions has fallen ${fall}`,
    };
  },
};
