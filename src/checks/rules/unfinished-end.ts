// An export that is taken in the middle of a week has only a part of that week's sales. A refit would take them for the new level.
import { formatPercent } from '../../base/text.js';
import { positionsWhere } from '../../data/row-matching.js';
import { meanOver, pickOutcomes, type RegressionOutcomes } from '../../evaluation/outcomes.js';
import { rootMeanSquaredError } from '../../evaluation/regression.js';
import type { Check } from '../check.js';

/** The last labels reach less than this fraction of their predictions, */
const SHORT = 0.7;
/** and miss them this many times as far as the other new rows do. */
const FAR_OFF = 3;
const LEAST_ROWS = 10;

function fractionReached(outcomes: RegressionOutcomes): number {
  return meanOver(outcomes, (label) => label) / meanOver(outcomes, (_, row) => outcomes.predictions[row]);
}

export const unfinishedEnd: Check = {
  name: 'unfinished end',
  holds: {
    when: "the labels of its last time fall far short of the champion's predictions, and those of the other new times do not",
    isUnsettled: true,
    waivedBy: ['ignore'],
  },
  async winner({ newRows, label }) {
    const times = await newRows?.times();
    const outcomes = times && (await newRows?.outcomes());
    if (!times || outcomes?.kind !== 'regression') return undefined;
    const end = times.reduce((last, time) => Math.max(last, time));
    const [last, others] = [true, false].map((isLast) =>
      pickOutcomes(
        outcomes,
        positionsWhere(times.length, (row) => (times[row] === end) === isLast),
      ),
    );
    // Where each row has a time of its own, the last one is only one more row.
    const isAPeriod = last.labels.length >= LEAST_ROWS;
    const reached = fractionReached(last);
    const isShort = reached >= 0 && reached < SHORT * Math.min(1, fractionReached(others));
    if (!isAPeriod || !isShort || !(rootMeanSquaredError(last) > FAR_OFF * rootMeanSquaredError(others)))
      return undefined;
    return {
      column: label,
      hold: `the labels of its last time are only ${formatPercent(reached)} of what was expected, as if that period were not over. Leave out a period until it is`,
    };
  },
};
