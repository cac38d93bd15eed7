// A few labels such as 999999 pull a model far off. A world that has changed moves most rows, and not a few.
import { formatNumber } from '../../base/text.js';
import type { Check } from '../check.js';
import { recordedValue } from '../decline.js';

/** The RMSE is this many times what the champion had, and also this many times what it is without the worst rows. */
const FAR_OFF = 6;
const WORST_ROWS = 0.1;

const rootMean = (squares: Float64Array): number =>
  Math.sqrt(squares.reduce((sum, square) => sum + square, 0) / squares.length);

export const wildLabels: Check = {
  name: 'wild labels',
  holds: {
    when: "a few new labels lie so far off that the champion's RMSE on the new rows is six times what it was",
    waivedBy: ['ignore'],
  },
  async winner({ champion, newRows, label }) {
    const outcomes = await newRows?.outcomes();
    if (outcomes?.kind !== 'regression') return undefined;
    const { labels, predictions } = outcomes;
    const squares = labels.map((actual, row) => (actual - predictions[row]) ** 2);
    const sorted = squares.filter(Number.isFinite).sort();
    const usual = rootMean(sorted.subarray(0, (1 - WORST_ROWS) * sorted.length));
    if (!(rootMean(sorted) > FAR_OFF * Math.max(usual, recordedValue(champion, 'RMSE')))) return undefined;
    const wildest = formatNumber(labels[squares.indexOf(sorted[sorted.length - 1])]);
    return { column: label, hold: `a few new rows have labels far from all others, such as "${wildest}"` };
  },
};
