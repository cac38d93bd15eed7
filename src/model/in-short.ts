// How good a model is, in one sentence for the table's owner.
import { formatPercent, shorten } from '../base/text.js';
import { inOwnWords, type Spelled } from '../data/truth-words.js';
import { computeMetric, type MetricName } from '../evaluation/metrics.js';
import { asRates, type Outcomes, type RegressionOutcomes } from '../evaluation/outcomes.js';
import type { TestPredictions } from '../evaluation/read-outcomes.js';
import type { Summary } from './summary.js';

const roughly = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 3 });
const quoted = (text: string): string => `"${shorten(text, 60)}"`;

/** One row's count or amount is mostly chance, so the usual miss says little. What a model can tell is who has more. */
function byFifths(outcomes: RegressionOutcomes, label: string): string | undefined {
  const { labels, predictions, weights } = asRates(outcomes);
  const what = outcomes.exposures ? `${quoted(label)} for a unit of exposure` : quoted(label);
  const ranked = Int32Array.from(labels.keys())
    .filter((row) => Number.isFinite(labels[row] + predictions[row]) && weights?.[row] !== 0)
    .sort((a, b) => predictions[a] - predictions[b]);
  const fifth = Math.floor(ranked.length / 5);
  if (fifth === 0) return undefined;
  const totalOf = (rows: Int32Array, value: (row: number) => number): number =>
    rows.reduce((sum, row) => sum + (weights?.[row] ?? 1) * value(row), 0);
  const meanOf = (values: Float64Array, rows: Int32Array): string =>
    roughly(totalOf(rows, (row) => values[row]) / totalOf(rows, () => 1));
  return (
    `On rows that it has not seen, ${what} averages ${meanOf(labels, ranked.subarray(-fifth))} in the fifth that it ranks highest, ` +
    `and ${meanOf(labels, ranked.subarray(0, fifth))} in the lowest. Over all of them it predicts ${meanOf(predictions, ranked)}, for a true ${meanOf(labels, ranked)}.`
  );
}

export function inShort(
  { outcomes, baseline }: TestPredictions,
  { label, curves }: Summary,
  isByTime: boolean,
  spelled?: Spelled,
): string | undefined {
  /** The model's value and the baseline's. One that is undefined is NaN. */
  const both = (name: MetricName): number[] =>
    [outcomes, baseline].map((of?: Outcomes) => (of && (computeMetric(name, of).value as number | null)) ?? NaN);
  if (outcomes.kind === 'regression') {
    if (outcomes.variancePower) return byFifths(outcomes, label);
    const [error, naive] = both('MAE');
    if (Number.isNaN(error)) return undefined;
    const miss = `On rows that it has not seen, it misses ${quoted(label)} by ${roughly(error)} on average`;
    const rival = isByTime ? 'a naive forecast' : 'always guessing the mean';
    if (!naive) return `${miss}.`;
    return error < naive
      ? `${miss}, ${formatPercent(1 - error / naive)} less than ${rival}.`
      : `${miss}, which is no better than ${rival}.`;
  }
  const [loss, naiveLoss] = both('LOG_LOSS');
  const caveat = loss >= naiveLoss ? ' Its probabilities are no better than guessing.' : '';
  const top = curves?.lift.find(({ flagged }) => flagged >= 0.1);
  if (curves && top) {
    return (
      `Of the ${formatPercent(Number(top.flagged.toFixed(2)))} of unseen rows that it ranks highest, ${formatPercent(top.precision)} are ` +
      `${quoted(inOwnWords(curves.class, spelled))}, against ${formatPercent(curves.share)} of all rows.${caveat}`
    );
  }
  const [accuracy, naive] = both('ACCURACY');
  if (Number.isNaN(accuracy + naive)) return undefined;
  return `It gets ${quoted(label)} right in ${formatPercent(accuracy)} of unseen rows, against ${formatPercent(naive)} by always guessing the commonest.${caveat}`;
}

/** Classes that some test rows have, and that the model predicts for none. */
export function neverPredicted(outcomes: Outcomes): string[] {
  if (outcomes.kind !== 'classification') return [];
  const actual = new Set(outcomes.labels);
  const predicted = new Set(outcomes.predictions);
  return outcomes.classes.filter((_, code) => actual.has(code) && !predicted.has(code));
}
