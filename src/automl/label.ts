// What kind of thing a label is: classes, a count, a skewed amount or a plain number.
import { BraiseError } from '../base/errors.js';
import { formatCount, formatPercent, plural, wordsOf } from '../base/text.js';
import type { DataFrame } from '../data/dataframe.js';
import { isNumeric, kindOf, type Field } from '../data/field.js';
import type { LogLinkLoss } from '../ml/log-link.js';
import { readNumbers } from '../ml/whole-columns.js';
import type { ColumnStats } from './column-stats.js';
import { MAX_NUMBERED_CLASSES, MAX_TEXT_CLASSES } from './roles.js';

export type Loss = 'squared' | 'huber' | LogLinkLoss;

const NAMES_A_CLASS =
  /(^| )(class|type|category|cat|group|kind|code|label|id|status|state|species|digit|cluster|segment|region|mode|choice|reason)(e?s)?$/;
const NAMES_A_COUNT =
  /^(n|nb|no|num|number|count) |^num|(^| )(count|cnt|number|claims|visits|orders|purchases|units|quantity|qty|children|kids)$/;
const NAMES_A_RATING = /(^| )(rating|stars?|score|quality|satisfaction|nps)s?( |$)/;
/** The commonest value of a count or a rating has at least this many times the rows of the rarest. */
const UNEVEN = 4;
/** From this share on, zeros are a mass of their own, as where most policies have no claim. */
const MANY_ZEROS = 0.05;
/** Whole numbers that are usually larger than this are amounts. */
const LARGEST_COUNT = 30;
/** How far outside the usual values a freak lies, in their spans. */
const FREAK_SPANS = 1000;

/** A sample of a numeric label, in order. */
export type Sorted = Float64Array;

/** Empty for a label that is no number. */
export async function sortedLabels(sample: DataFrame, label: Field): Promise<Sorted> {
  const [labels] = isNumeric(label) ? await readNumbers(sample, [label.name]) : [new Float64Array()];
  return labels.filter((value) => !Number.isNaN(value)).sort();
}

const quantile = (sorted: Sorted, share: number): number => sorted[Math.floor(share * (sorted.length - 1))];

/** Counts and ratings rise to one peak and thin out from it. The codes of classes come in any sizes, or all in one. */
function thinsOut(sorted: Sorted): boolean {
  const rows = new Map<number, number>();
  for (const value of sorted) rows.set(value, (rows.get(value) ?? 0) + 1);
  const [first, second] = rows.keys();
  const sizes = [...rows.values()];
  const peak = sizes.indexOf(Math.max(...sizes));
  const isWithinChance = (size: number, i: number): boolean => {
    const nearerPeak = sizes[i + Math.sign(peak - i)];
    return size - nearerPeak <= 3 * Math.sqrt(size + nearerPeak);
  };
  return second - first === 1 && sizes[peak] >= UNEVEN * Math.min(...sizes) && sizes.every(isWithinChance);
}

export function couldBeClassCodes({ present, distinct, whole }: ColumnStats): boolean {
  return whole && distinct <= MAX_NUMBERED_CLASSES && present >= 5 * distinct;
}

function areClassCodes(stats: ColumnStats, sorted: Sorted): boolean {
  if (stats.distinct <= 2) return true;
  if (!couldBeClassCodes(stats)) return false;
  const words = wordsOf(stats.field.name);
  if (NAMES_A_CLASS.test(words)) return true;
  return !NAMES_A_COUNT.test(words) && !NAMES_A_RATING.test(words) && !thinsOut(sorted);
}

/** Whether to classify, and why. */
export function taskOf(stats: ColumnStats, sorted: Sorted, algorithm?: string): { classify: boolean; reason: string } {
  const { field, present, distinct, spelled } = stats;
  const kind = kindOf(field);
  const numeric = spelled?.share ?? 0;
  const label = `The label "${field.name}"`;
  if (!['integer', 'float', 'boolean', 'text'].includes(kind)) {
    throw new BraiseError(
      `${label} is ${field.type}, which cannot be predicted. Name a column of numbers, booleans or text.`,
    );
  }
  const wanted = algorithm?.trim().toLowerCase();
  if (wanted === 'regression' && kind === 'text') {
    throw new BraiseError(
      `${label} is text, so it cannot be an amount. Mend the values that are not numbers, or leave out algorithm.`,
    );
  }
  if (wanted === 'regression' || wanted === 'classification')
    return { classify: wanted === 'classification', reason: 'as algorithm says' };
  if (wanted) throw new BraiseError(`"algorithm" is "${algorithm}". Choose regression or classification.`);

  if (kind === 'text' && distinct > MAX_TEXT_CLASSES && (distinct > present / 2 || numeric >= 0.9)) {
    const remedy =
      numeric >= 0.5 ? 'If it holds amounts, mend the values that are not plain numbers' : 'Name another label';
    throw new BraiseError(
      `${label} is text with ${formatCount(distinct)} different values in ${plural(present, 'row')}, which do not look like classes. ` +
        `${remedy}, or insist with --set algorithm=classification.`,
    );
  }
  const values = plural(distinct, 'different value');
  if (kind === 'text' || kind === 'boolean')
    return { classify: true, reason: `since "${field.name}" is ${kind}, with ${values}` };
  const classify = areClassCodes(stats, sorted);
  const counts = !classify && stats.whole && distinct <= MAX_NUMBERED_CLASSES ? ' that count or rate something' : '';
  return {
    classify,
    reason: `since "${field.name}" has ${classify ? 'only ' : ''}${values}${counts} (--set algorithm=${classify ? 'regression' : 'classification'} overrides)`,
  };
}

/** Whether the large values trail off far to the right. Quantiles tell that, so that a few wild labels do not. */
function isSkewed(sorted: Sorted): boolean {
  const [low, middle, high] = [0.05, 0.5, 0.95].map((share) => quantile(sorted, share));
  return high - middle > 2 * (middle - low) && high > 2.5 * middle;
}

/** Whether some value lies so far from the rest that its squared error would outweigh all others. */
function hasFreak({ min, max }: ColumnStats, sorted: Sorted): boolean {
  const [low, high] = [0.01, 0.99].map((share) => quantile(sorted, share));
  return high > low && Math.max(max - high, low - min) > FREAK_SPANS * (high - low);
}

/** The loss that suits a numeric label, and what the label is, if it is no plain number. */
export function lossFor(stats: ColumnStats, sorted: Sorted, hasExposure: boolean): { loss: Loss; is?: string } {
  const { field, min, whole } = stats;
  const positive = sorted.filter((value) => value > 0);
  const zeros = 1 - positive.length / sorted.length;
  const words = wordsOf(field.name);
  const isPlain = min < 0 || positive.length === 0 || NAMES_A_RATING.test(words);
  const hasTail = isSkewed(sorted) || zeros > 0.5;
  if (!hasExposure && (isPlain || !hasTail))
    return hasFreak(stats, sorted) ? { loss: 'huber', is: 'a number with a freak value' } : { loss: 'squared' };
  if (whole && (NAMES_A_COUNT.test(words) || quantile(positive, 0.5) <= LARGEST_COUNT))
    return { loss: 'poisson', is: 'a count' };
  if (zeros >= MANY_ZEROS) return { loss: 'tweedie', is: `an amount that is 0 in ${formatPercent(zeros)} of the rows` };
  return { loss: min > 0 ? 'gamma' : 'tweedie', is: 'a skewed amount' };
}
