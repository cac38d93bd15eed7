// An encoder gives each training row a value from the labels of all other folds. Trees that hold out one fold could
// read its labels from those values, and so look better on it than they are. For them the values are made without it.
import type { Field } from '../../data/field.js';
import { slotName } from '../inputs.js';
import { foldEncodings, type FoldEncoding } from '../out-of-fold.js';
import { binInto } from './bins.js';
import type { FoldFeatures, Problem } from './problem.js';

type Rows = Omit<Problem, 'byFold'>;

interface Encoded {
  encoding: FoldEncoding;
  slots: number[];
}

/** Each category's mean, and the linear score. A text's score is left as it is: no tree can tell which rows share its words. */
function encodedFeatures({ featureNames, linearSlots }: Rows, fields: Field[]): Encoded[] {
  return fields.flatMap((field) => {
    const encoding = foldEncodings.get(field);
    if (!encoding) return [];
    if (linearSlots.length > 0 && featureNames[linearSlots[0]] === slotName(field, 0))
      return { encoding, slots: linearSlots };
    return featureNames.includes(field.name) ? { encoding, slots: [featureNames.indexOf(field.name)] } : [];
  });
}

function binsOf({ rows, cuts }: Rows, slot: number, values: Float64Array): Uint8Array {
  const bins = new Uint8Array(rows);
  binInto(values, cuts[slot], bins, 0, 1);
  return bins;
}

/** Undefined where the encoder had other rows or folds, or a later stage has changed its values. */
async function valuesByFold(problem: Rows, { encoding, slots }: Encoded): Promise<Float64Array[][] | undefined> {
  const { rows, folds, foldOfRow, bins } = problem;
  const { ofRow, count } = encoding.folds;
  const counted = (values: Float64Array): Float64Array => values.filter((_, row) => ofRow[row] < count);
  const dealt = ofRow.filter((fold) => fold < count);
  if (dealt.length !== rows || dealt.some((fold, row) => fold !== foldOfRow[row])) return undefined;
  const given = binsOf(problem, slots[0], counted((await encoding.values())[0]));
  if (given.some((bin, row) => bin !== bins[slots[0] * rows + row])) return undefined;
  const byFold = [];
  for (let fold = 0; fold < folds; fold++) byFold.push((await encoding.values(fold)).map(counted));
  return byFold;
}

/** `fields` are the columns of the table that the problem was read from. */
export async function foldFeatures(problem: Rows, fields: Field[]): Promise<FoldFeatures[]> {
  const { folds, outputs, linearSlots } = problem;
  // Two folds leave no third to encode from.
  if (!problem.foldOfRow.includes(2)) return [];
  const all = Array.from({ length: folds }, (): FoldFeatures => ({ features: [], linear: problem.linear }));
  for (const encoded of encodedFeatures(problem, fields)) {
    (await valuesByFold(problem, encoded))?.forEach((values, fold) => {
      all[fold].features.push(...encoded.slots.map((slot, k) => ({ slot, bins: binsOf(problem, slot, values[k]) })));
      if (encoded.slots === linearSlots)
        all[fold].linear = problem.linear.map((_, at) => values[at % outputs][Math.floor(at / outputs)]);
    });
  }
  return all.filter(({ features }) => features.length > 0);
}

/** The problem as a member sees it that holds out this fold. */
export function withoutFold(problem: Problem, fold: number): Problem {
  const replaced = problem.byFold?.at(fold);
  if (!replaced) return problem;
  const bins = problem.bins.slice();
  for (const feature of replaced.features) bins.set(feature.bins, feature.slot * problem.rows);
  return { ...problem, bins, linear: replaced.linear };
}
