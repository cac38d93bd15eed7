// Where a classifier of two classes draws the line.
import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { formatPercent } from '../base/text.js';

const NUMBER = String.raw`(\d*\.?\d+)`;
const FRACTION = new RegExp(String.raw`^(?:(precision|recall)\W+)?${NUMBER}$`);
const COSTS = new RegExp(String.raw`^costs?\W+?${NUMBER}\s*:\s*${NUMBER}$`);
export const THRESHOLD_HELP =
  'a probability such as 0.3, "fscore", "precision:0.8", "recall:0.9", or "costs:1:5" for a false alarm and a miss';

/** What each of the two errors costs. */
export interface Costs {
  falseAlarm: number;
  miss: number;
}

export type ThresholdRule =
  { by: 'probability' | 'precision' | 'recall'; value: number } | { by: 'fscore' } | ({ by: 'costs' } & Costs);

export function parseThreshold(given: string | number): ThresholdRule | undefined {
  const text = String(given)
    .trim()
    .toLowerCase()
    .replace(/(?<!\d)\./g, '0.');
  if (/^f(1|-?score)$/.test(text)) return { by: 'fscore' };
  const [, falseAlarm, miss] = (COSTS.exec(text) ?? []).map(Number);
  if (falseAlarm > 0 && miss > 0) return { by: 'costs', falseAlarm, miss };
  const [, by = 'probability', value] = FRACTION.exec(text) ?? [];
  return Number(value) > 0 && Number(value) <= 1 ? { by: by as 'probability', value: Number(value) } : undefined;
}

export const thresholdParam = z.union([z.number(), z.string()]).refine(parseThreshold, `Give ${THRESHOLD_HELP}`);

/** A row is of the class at the position `positive` where that class's probability is at least `threshold`. */
export interface Decision {
  positive: number;
  threshold: number;
  /** Those that the threshold was chosen by. */
  costs?: Costs;
}

/** What a threshold does: the weight of the rows that it flags rightly and wrongly, and of those that it misses. */
export interface Cut {
  threshold: number;
  hits: number;
  falseAlarms: number;
  misses: number;
}

export interface RankedRows {
  probabilities: Float64Array;
  isPositive: (row: number) => boolean;
  weights?: ArrayLike<number>;
}

/** One for each different probability, from the highest down. Each threshold lies half way to the next. */
export function cutsOf({ probabilities, isPositive, weights }: RankedRows): Cut[] {
  const order = new Int32Array(probabilities.length).map((_, row) => row).filter((row) => probabilities[row] >= 0);
  order.sort((a, b) => probabilities[b] - probabilities[a]);
  const positives = order.reduce((sum, row) => sum + (isPositive(row) ? (weights?.[row] ?? 1) : 0), 0);
  const cuts: Cut[] = [];
  let hits = 0;
  let falseAlarms = 0;
  order.forEach((row, rank) => {
    if (isPositive(row)) hits += weights?.[row] ?? 1;
    else falseAlarms += weights?.[row] ?? 1;
    const next = rank + 1 < order.length ? probabilities[order[rank + 1]] : -probabilities[row];
    if (next === probabilities[row] && rank + 1 < order.length) return;
    cuts.push({ threshold: (probabilities[row] + next) / 2, hits, falseAlarms, misses: positives - hits });
  });
  return cuts;
}

export const precisionAt = ({ hits, falseAlarms }: Cut): number => hits / (hits + falseAlarms);
export const recallAt = ({ hits, misses }: Cut): number => hits / (hits + misses);
const fScoreAt = ({ hits, falseAlarms, misses }: Cut): number => (2 * hits) / (2 * hits + falseAlarms + misses);

/** A precision that rests on fewer flagged rows than this is luck. */
const FEWEST_FLAGGED = 10;

export function chooseThreshold(rule: ThresholdRule, rows: RankedRows, who: string): number {
  if (rule.by === 'probability') return rule.value;
  const cuts = cutsOf(rows);
  const best = (of: (cut: Cut) => number, among = cuts): Cut =>
    among.reduce((top, cut) => (of(cut) > of(top) ? cut : top));
  if (rule.by === 'fscore') return best(fScoreAt).threshold;
  if (rule.by === 'costs') {
    const flagsNone = { threshold: 1, hits: 0, falseAlarms: 0, misses: cuts[0].hits + cuts[0].misses };
    return best((cut) => -rule.falseAlarm * cut.falseAlarms - rule.miss * cut.misses, [flagsNone, ...cuts]).threshold;
  }
  if (rule.by === 'recall') return (cuts.find((cut) => recallAt(cut) >= rule.value) ?? cuts[cuts.length - 1]).threshold;
  const total = cuts[cuts.length - 1].hits + cuts[cuts.length - 1].falseAlarms;
  const least = total * Math.min(1, FEWEST_FLAGGED / rows.probabilities.length);
  const sound = cuts.filter((cut) => cut.hits + cut.falseAlarms >= least);
  const found = sound.findLast((cut) => precisionAt(cut) >= rule.value);
  if (found) return found.threshold;
  throw new BraiseError(
    `No threshold gives ${who} a precision of ${formatPercent(rule.value)} on rows that it did not learn from. ` +
      `The most is ${formatPercent(precisionAt(best(precisionAt, sound)))}: ask for less.`,
  );
}
