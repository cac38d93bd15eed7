// Whether the rows to score have a column in another unit than training had. A season or a trend must not count.
import { amountIn } from '../../base/amounts.js';
import { formatNumber, shorten } from '../../base/text.js';
import { numberReader } from '../../ml/features/number-parser.js';
import { shiftOf } from '../../diff/shift.js';
import {
  distributionOf,
  percentilesOf,
  yardstickOf,
  type ColumnProfile,
  type Distribution,
  type Sample,
} from '../../model/profile.js';
import type { Check } from '../check.js';
import { CONVERSIONS } from '../conversions.js';

const FEWEST_VALUES = 5;
/** Fewer values than this have no shape to compare. */
const FEWEST_FOR_SHAPE = 30;
/** Well above a strong season, and with room for noise below a factor of 10. */
const LEAST_FACTOR = 6;
/** The drift up to which values that are converted back count as those of training. */
const ALIKE = 0.15;
/** The drift from which values have left training's range. */
const APART = 0.9;

const sizesOf = (values: number[]): number[] =>
  values
    .filter((value) => value !== 0)
    .map(Math.abs)
    .sort((a, b) => a - b);
const middle = (sorted: number[]): number => sorted[sorted.length >> 1];
const asSample = (values: number[]): Sample => ({ sampled: values.length, values });

function distance(before: Distribution, values: number[]): number {
  return shiftOf(before, asSample(values))?.distance ?? 0;
}

function isOtherScale(was: number[], is: number[]): boolean {
  const size = middle(is);
  const factor = size / middle(was);
  if (is.length < FEWEST_VALUES || !(factor >= LEAST_FACTOR || factor <= 1 / LEAST_FACTOR)) return false;
  // One value for a whole day, such as its temperature, may lie near zero.
  if (new Set(is).size < FEWEST_VALUES)
    return (
      size > LEAST_FACTOR * was[was.length - 1] || was[0] > Math.max(LEAST_FACTOR * size, middle(was) / LEAST_FACTOR)
    );
  // Training has seen its own seasons, so their values lie within its range, and have a shape of their own.
  if (size < was[1] || size > was[was.length - 2]) return true;
  return hasShapeOf(
    was,
    is.map((value) => value / factor),
  );
}

/** The tails count too, since it is there that training's seasons lie. */
function hasShapeOf(was: number[], is: number[]): boolean {
  const at = (sorted: number[], share: number): number => sorted[Math.floor(share * sorted.length)];
  const hasTails = [0.02, 0.98].every((share) => Math.abs(Math.log(at(is, share) / at(was, share))) < Math.log(3));
  return is.length >= FEWEST_FOR_SHAPE && hasTails && distance(distributionOf(asSample(was), true), is) <= ALIKE;
}

function isConverted(before: Distribution, values: number[]): boolean {
  if (values.length < FEWEST_FOR_SHAPE || distance(before, values) < APART) return false;
  const fits = (convert: (value: number) => number): boolean => distance(before, values.map(convert)) <= ALIKE;
  return CONVERSIONS.some(
    ([scale, offset = 0]) => fits((value) => (value - offset) / scale) || fits((value) => value * scale + offset),
  );
}

/** A value with another unit than in training, where most have one. */
function otherUnitIn({ amounts }: ColumnProfile, { values }: Sample): string | undefined {
  const mark = amounts?.spelling.decimal;
  if (!mark) return undefined;
  const read = numberReader(amounts.spelling);
  const others = values
    .map(String)
    .filter((text) => Number.isNaN(read(text)) && (amountIn(text, '.') ?? amountIn(text, ',')));
  return others.length > values.length / 2 ? others[0] : undefined;
}

/** What shows that the sample has other units, if anything does. */
export function signOfOtherUnits(column: ColumnProfile, sample: Sample): string | undefined {
  const other = otherUnitIn(column, sample);
  if (other) return `has another unit than in training, as in "${shorten(other, 40)}"`;
  const { distribution, read } = yardstickOf(column);
  if (!distribution?.cuts) return undefined;
  const values = read(sample).values.filter((value) => typeof value === 'number');
  const was = sizesOf(percentilesOf(distribution.cuts));
  const is = sizesOf(values);
  if (!isOtherScale(was, is) && !isConverted(distribution, values)) return undefined;
  return `seems to have other units: its values are ${formatNumber(middle(is) / middle(was))} times as large as in training`;
}

export const otherUnits: Check = {
  name: 'other units',
  column({ name, subject, before, scored }) {
    const sign = scored && signOfOtherUnits(before, scored);
    return sign ? { column: name, stop: `${subject} ${sign}.` } : undefined;
  },
};
