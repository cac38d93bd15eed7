import { linkOf, lowestPoint, meanLoss, targetOf, writeGradients } from './objective.js';
import type { Problem } from './problem.js';

/** A few wild scores must not set the range. */
const TAIL = 0.001;
const MARGIN = 0.25;
/** Bounds the rows times the outputs that choose a slope. */
const SAMPLE_SCORES = 50_000;
const SHIFT_ROUNDS = 8;

/** For each output, the range to which the linear score is held, so that a row far outside the training data does no harm. */
export interface LinearRange {
  low: number;
  middle: number;
  high: number;
}

export function linearRanges({ rows, linear, linearSlots }: Problem): LinearRange[] {
  return linearSlots.map((_, output) => {
    const outputScores = new Float64Array(rows).map((_, row) => linear[row * linearSlots.length + output]);
    const sorted = outputScores.filter(Number.isFinite).sort();
    const [low, middle, high] = [TAIL, 0.5, 1 - TAIL].map(
      (fraction) => sorted[Math.floor(fraction * sorted.length)] ?? 0,
    );
    return { low: low - MARGIN * (high - low), middle, high: high + MARGIN * (high - low) };
  });
}

/** `reach` is how many of its own widths the range is widened by, on each side. */
export function withinRange(score: number, { low, middle, high }: LinearRange, reach = 0): number {
  const further = reach * (high - low);
  return Number.isNaN(score) ? middle : Math.max(low - further, Math.min(high + further, score));
}

export function meanTargets(problem: Problem, rows: Int32Array): number[] {
  const { outputs, weights } = problem;
  const total = rows.reduce((sum, row) => sum + weights[row], 0);
  return Array.from(
    { length: outputs },
    (_, output) => rows.reduce((sum, row) => sum + weights[row] * targetOf(problem, row, output), 0) / total,
  );
}

/** The linear model may know nothing of the weights. These move its scores until its weighted mean is the labels'. */
function shiftsOf(problem: Problem, linear: Float64Array, rows: Int32Array): number[] {
  const { outputs, weights } = problem;
  const targets = meanTargets(problem, rows);
  const total = rows.reduce((sum, row) => sum + weights[row], 0);
  const gradients = new Float32Array(linear.length);
  const hessians = new Float32Array(linear.length);
  const shifts = targets.map(() => 0);
  for (let round = 0; round < SHIFT_ROUNDS; round++) {
    const scores = linear.map((score, at) => score + shifts[at % outputs]);
    writeGradients(problem, scores, rows, gradients, hessians);
    targets.forEach((target, k) => {
      const missed = rows.reduce((sum, row) => sum + gradients[row * outputs + k], 0) / total;
      shifts[k] += linkOf(problem, target) - linkOf(problem, target - missed);
    });
  }
  return shifts;
}

/** The scores before any tree: the best constant, drawn towards the linear score as far as that helps. */
export function startOf(
  problem: Problem,
  training: Int32Array,
  fromLinear: boolean,
): { base: number[]; slope: number; scores: Float64Array } {
  const { rows, outputs, centre, unit } = problem;
  const prior = meanTargets(problem, training).map((mean) => linkOf(problem, mean));
  const scores = new Float64Array(rows * outputs).map((_, i) => prior[i % outputs]);
  if (!fromLinear || problem.linearSlots.length === 0) return { base: prior, slope: 0, scores };

  const ranges = linearRanges(problem);
  const linear = problem.linear.map((score, i) => (withinRange(score, ranges[i % outputs]) - centre) / unit);
  const sample = training.filter((_, i) => i % Math.ceil((training.length * outputs) / SAMPLE_SCORES) === 0);
  const shifts =
    !problem.power && problem.weights.some((weight) => weight !== 1)
      ? shiftsOf(problem, linear, sample)
      : prior.map(() => 0);
  const mix = (slope: number, row: number): void => {
    for (let k = 0, at = row * outputs; k < outputs; k++, at++)
      scores[at] = (1 - slope) * prior[k] + slope * (linear[at] + shifts[k]);
  };
  const lossAt = (slope: number): number => {
    for (const row of sample) mix(slope, row);
    return meanLoss(problem, scores, sample);
  };
  const slope = lowestPoint(lossAt, 0, 1.5);
  for (let row = 0; row < rows; row++) mix(slope, row);
  return { base: prior.map((priorScore, k) => (1 - slope) * priorScore + slope * shifts[k]), slope, scores };
}
