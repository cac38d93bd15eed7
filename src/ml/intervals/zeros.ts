// A label that is often 0 has two parts: whether it is 0, and how large it is otherwise. No one spread describes both.
import type { MemberHooks } from '../blend/member.js';
import { logistic } from '../probabilities.js';
import { toScale, type Expected } from './bounds.js';
import { fitSmallTrees, scoresOf, type Clues, type Lesson, type SmallTrees } from './small-trees.js';

/** The fewest zeros, and the fewest other labels, that small trees can learn from. */
const FEWEST = 5;
/** The share of zeros that counts as many. Among labels of both signs, a few zeros are values like any other. */
const MANY = { neverNegative: 0.02, signed: 0.2 };

export interface ZeroModel {
  /** The log-odds of a 0. */
  chance: SmallTrees;
  /** How far any other label usually lies from its prediction. */
  shift: SmallTrees;
}

export const countZeros = (labels: Float64Array): number => labels.filter((label) => label === 0).length;

export function hasManyZeros(labels: Float64Array, isNeverNegative: boolean): boolean {
  const zeros = countZeros(labels);
  const many = (isNeverNegative ? MANY.neverNegative : MANY.signed) * labels.length;
  return zeros >= Math.max(FEWEST, many) && labels.length - zeros >= FEWEST;
}

/** Amounts are taken by their logarithms. This keeps the tiny ones, and a prediction of 0, from lying far out. */
export function logOffsetOf(labels: Float64Array): number {
  const amounts = labels.filter((label) => label > 0).sort();
  return 0.1 * amounts[amounts.length >> 1];
}

type Parts = Pick<Expected, 'centres' | 'zeroChances'>;

function partsOf(predictions: Float64Array, logOdds: Float64Array, shifts: Float64Array, logOffset?: number): Parts {
  return {
    centres: predictions.map((prediction, row) => toScale(prediction, logOffset) + shifts[row]),
    zeroChances: logOdds.map(logistic),
  };
}

/** The lesson's targets are the labels on their scale, with NaN for a 0. */
export async function fitZeros(
  lesson: Lesson,
  logOffset: number | undefined,
  hooks: MemberHooks,
): Promise<{ model: ZeroModel; heldOut: Parts }> {
  const { targets, predictions } = lesson;
  const isZero = targets.map((target) => Number(Number.isNaN(target)));
  const chance = await fitSmallTrees({ ...lesson, targets: isZero, classifies: true }, hooks);
  const distances = targets.map((target, row) => target - toScale(predictions[row], logOffset));
  const shift = await fitSmallTrees({ ...lesson, targets: distances }, hooks);
  return {
    model: { chance: chance.model, shift: shift.model },
    heldOut: partsOf(predictions, chance.heldOut, shift.heldOut, logOffset),
  };
}

export function expectZeros({ chance, shift }: ZeroModel, clues: Clues, logOffset?: number): Parts {
  return partsOf(clues.predictions, scoresOf(chance, clues), scoresOf(shift, clues), logOffset);
}
