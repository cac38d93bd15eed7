import { formatNumber } from '../../base/text.js';
import { percentilesOf, type Sample } from '../../model/profile.js';
import type { Check, Sign } from '../check.js';
import { conversionByDigits } from '../conversions.js';
import type { ComparedValues, NewRowsFacts } from '../data-facts.js';

/** An input that is suddenly this many times as large has other units. The world may change a label by more. */
const LEAST_FACTOR = { input: 2.5, label: 8 };
/** A factor this large is a change of units even where one batch usually differs as much from the next. */
const SURE_FACTOR = 10;
const MIN_VALUES = 10;
/** Values in another unit have drifted by at least this much. */
const LEAST_DISTANCE = 0.15;
/** Earlier rows were about as large if they lie within this factor. */
const AS_LARGE = 1.6;

type Quantile = (fraction: number) => number;

/** The quantiles of the earlier values and of the new ones. Zero is the same in any unit, and is left out. */
function quantilesOf({ before: { cuts }, sample }: ComparedValues): { was: Quantile; is: Quantile } | undefined {
  if (!cuts) return undefined;
  const quantileOf = (values: number[]): Quantile | undefined => {
    const sorted = Float64Array.from(values.filter((value) => value !== 0)).sort();
    return sorted.length < MIN_VALUES ? undefined : (fraction) => sorted[Math.floor(fraction * sorted.length)];
  };
  const was = quantileOf(percentilesOf(cuts));
  const is = quantileOf(sample.values as number[]);
  return was && is && { was, is };
}

const isBeyond = (ratio: number, factor: number): boolean =>
  Number.isFinite(Math.log(ratio)) && Math.abs(Math.log(ratio)) >= Math.log(factor);

const leastFactor = ({ isLabel }: NewRowsFacts): number => (isLabel ? LEAST_FACTOR.label : LEAST_FACTOR.input);

/** The factor by which the new values seem to have been multiplied. Both their spread and their size must show it. */
async function rescaledBy(facts: NewRowsFacts): Promise<number | undefined> {
  const quantiles = quantilesOf(facts.values);
  if (!quantiles) return undefined;
  const { was, is } = quantiles;
  const size = (at: Quantile): number => Math.abs(at(0.1)) + Math.abs(at(0.5)) + Math.abs(at(0.9));
  const factor = (is(0.9) - is(0.1)) / (was(0.9) - was(0.1));
  const grown = size(is) / size(was);
  const least = leastFactor(facts);
  const agree = Math.abs(Math.log(factor / grown)) < Math.log(2);
  if (!(isBeyond(factor, least) && isBeyond(grown, least) && agree)) return undefined;
  return Math.abs(Math.log10(factor)) >= Math.log10(SURE_FACTOR) || !(await facts.isUsualStep()) ? factor : undefined;
}

/**
 * How many times as large the new values are, if nearly all lie far beyond nearly all earlier ones. The spread does not
 * count, since the rows of one day or season are closer together than a year's.
 */
function beyondBy(facts: NewRowsFacts): number | undefined {
  const quantiles = quantilesOf(facts.values);
  if (!quantiles) return undefined;
  const { was, is } = quantiles;
  const ends = [was(0.1), was(0.9), is(0.1), is(0.9)];
  // Values about zero, such as temperatures, have no meaningful ratio.
  if (!ends.every((end) => end > 0) && !ends.every((end) => end < 0)) return undefined;
  const ratios = [is(0.1) / was(0.9), is(0.9) / was(0.1)];
  const least = leastFactor(facts);
  return Math.min(...ratios) >= least || Math.max(...ratios) <= 1 / least ? is(0.5) / was(0.5) : undefined;
}

/** The same where a tenth of the new values lie very far above all earlier ones, as when sound rows have followed a fault. */
function partlyBeyondBy({ values }: NewRowsFacts): number | undefined {
  const quantiles = quantilesOf(values);
  if (!quantiles) return undefined;
  const { was, is } = quantiles;
  return was(0.99) > 0 && is(0.9) >= SURE_FACTOR * was(0.99) ? is(0.9) / was(0.9) : undefined;
}

/** A sample's middle size and a large one. A fault in only some of the new rows leaves the first as it was. */
function sizesOf({ values }: Sample): number[] {
  const sizes = Float64Array.from(
    (values as number[]).filter((value) => value !== 0),
    Math.abs,
  ).sort();
  return [0.5, 0.9].map((fraction) => sizes[Math.floor(fraction * sizes.length)] ?? NaN);
}

/** The factor by which the units of the new rows seem to have changed. */
export async function unitsFactor(facts: NewRowsFacts): Promise<number | undefined> {
  const { before, sample, shift } = facts.values;
  if (!before.cuts || !shift) return undefined;
  const converted = conversionByDigits(before.cuts.values, sample.values as number[]);
  if (converted ?? shift.distance <= Math.max(LEAST_DISTANCE, shift.noise)) return converted;
  const factor = (await rescaledBy(facts)) ?? beyondBy(facts) ?? partlyBeyondBy(facts);
  // A trend leads up to such values, and a season has had them before.
  const sizes = sizesOf(sample);
  const isAsLarge = (stretch: Sample): boolean =>
    sizesOf(stretch).every((size, at) => Math.abs(Math.log(size / sizes[at])) < Math.log(AS_LARGE));
  return factor && !(await facts.earlierStretches()).some(isAsLarge) ? factor : undefined;
}

function signOf(column: string, subject: string, factor: number, where: string): Sign {
  const times = formatNumber(Number(factor.toPrecision(2)));
  return {
    column,
    message: `${subject} is about ${times} times what it was in ${where}, so its units may have changed.`,
    hold: `the units of "${column}" seem to have changed`,
  };
}

export const units: Check = {
  name: 'units',
  finds: {
    kind: 'units',
    when: "in training, a column's values in old rows are the earlier ones times a factor. Or its new rows are 2.5 times as large or as small as ever before; for the label, 8 times. Or their digits show a conversion",
  },
  holds: { when: "a column's units seem to have changed", waivedBy: ['ignore'] },
  oldRows: ({ subject, change, matters }) =>
    change.how === 'rescaled' && matters ? signOf(change.column, subject, change.factor, 'the same rows') : undefined,
  async newRows(facts) {
    const factor = facts.matters && (await unitsFactor(facts));
    return factor ? signOf(facts.name, facts.plainSubject, factor, 'earlier rows') : undefined;
  },
};
