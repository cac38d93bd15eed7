import { draw } from '../random.js';
import type { LearningCurve } from '../trees/learning-curve.js';
import { errorOf, lowestPoint, meanLoss } from './objective.js';
import { rowsWhere, type Member } from './member.js';
import type { Problem } from './problem.js';
import type { Blended } from './scores.js';
import { linearRanges } from './start.js';

const PICKS = 20;
/** Bounds the rows times the outputs that choose the weights. */
const SAMPLE_SCORES = 100_000;

/** How one candidate did on rows that it did not learn from, and its part in the blend. */
export interface LeaderboardEntry {
  name: string;
  /** RMSE, or log loss. */
  error: number;
  /** From 0 to 1. The last entry is the blend itself. */
  weight: number;
}

/** A candidate with a member for each fold. */
export interface Bag {
  name: string;
  members: Member[];
}

export interface BlendOutcome extends Blended {
  leaderboard: LeaderboardEntry[];
  /** What each feature's splits gained, by the members' weights. */
  gains: number[];
  learningCurve?: LearningCurve;
}

export function outOfFoldScores({ rows, outputs, foldOfRow }: Problem, { members }: Bag): Float64Array {
  const scores = new Float64Array(rows * outputs);
  const taken = members.map(() => 0);
  for (let row = 0; row < rows; row++) {
    const fold = foldOfRow[row];
    scores.set(members[fold].heldOut.subarray(taken[fold], (taken[fold] += outputs)), row * outputs);
  }
  return scores;
}

function sampleOf(problem: Problem, most: number): Int32Array {
  return rowsWhere(problem, (row) => draw(problem.seed, row) * problem.rows < most);
}

/** Greedy selection with replacement (Caruana and others, 2004). A tie goes to the earlier candidate. */
function chooseWeights(problem: Problem, all: Float64Array[], rows: Int32Array): number[] {
  const { outputs } = problem;
  const sum = new Float64Array(all[0].length);
  const trial = new Float64Array(sum.length);
  const counts = all.map(() => 0);
  for (let picks = 1; picks <= PICKS; picks++) {
    const losses = all.map((bagScores) => {
      for (const row of rows)
        for (let at = row * outputs; at < (row + 1) * outputs; at++) trial[at] = (sum[at] + bagScores[at]) / picks;
      return meanLoss(problem, trial, rows);
    });
    const best = losses.indexOf(Math.min(...losses));
    counts[best]++;
    for (let at = 0; at < sum.length; at++) sum[at] += all[best][at];
  }
  return counts.map((count) => count / PICKS);
}

/** An average of unlike classifiers is too timid, and one factor on its scores mends that. */
function sharpnessOf(problem: Problem, scores: Float64Array, rows: Int32Array): number {
  if (!problem.classifies) return 1;
  return lowestPoint(
    (factor) =>
      meanLoss(
        problem,
        scores.map((score) => factor * score),
        rows,
      ),
    0.9,
    1.2,
  );
}

/** The linear score makes no split, so it is credited with what it takes off the loss. */
function gainsOf(problem: Problem, weighted: { member: Member; weight: number }[]): number[] {
  const gains = problem.cuts.map(() => 0);
  for (const { member, weight } of weighted) {
    const total = member.gains.reduce((sum, gain) => sum + gain);
    member.gains.forEach((gain, f) => (gains[f] += (weight * member.learned.byTrees * gain) / total || 0));
    for (const slot of problem.linearSlots) gains[slot] += (weight * member.learned.byLinear) / problem.outputs;
  }
  return gains;
}

/** Blends in the scores' own scale, which for classes is log-odds, so that the whole is a sum of trees and a linear term. */
export function blendBags(problem: Problem, bags: Bag[]): BlendOutcome & { outOfFold: Float64Array } {
  const { outputs, centre, unit, cuts, categorical, folds } = problem;
  const sample = sampleOf(problem, SAMPLE_SCORES / outputs);
  const all = bags.map((bag) => outOfFoldScores(problem, bag));
  const weights = chooseWeights(problem, all, sample);
  const mixed = all[0].map((_, at) => weights.reduce((sum, weight, i) => sum + weight * all[i][at], 0));
  const sharpness = sharpnessOf(problem, mixed, sample);
  const scores = mixed.map((score) => sharpness * score);
  const errorIn = (candidateScores: Float64Array): number =>
    errorOf(problem, meanLoss(problem, candidateScores, sample));
  const entries = bags.map(({ name }, i) => ({ name, error: errorIn(all[i]), weight: weights[i] }));

  const weighted = bags.flatMap(({ members }, i) =>
    weights[i] > 0 ? members.map((member) => ({ member, weight: (sharpness * weights[i]) / folds })) : [],
  );
  const sumOf = (part: (member: Member) => number): number =>
    weighted.reduce((sum, { member, weight }) => sum + weight * part(member), 0);
  const slope = sumOf((member) => member.slope);
  const { curve } = weighted.find(({ member }) => member.curve.training.length > 0)?.member ?? {};
  return {
    base: Array.from({ length: outputs }, (_, k) => (1 - slope) * centre + unit * sumOf(({ base }) => base[k])),
    cuts,
    categorical,
    members: weighted
      .filter(({ member }) => member.trees.leaves.length > 0)
      .map(({ member, weight }) => ({ ...member.trees, weight: weight * unit })),
    slope,
    linear: slope > 0 ? linearRanges(problem).map((range, k) => ({ ...range, slot: problem.linearSlots[k] })) : [],
    leaderboard: [
      ...entries.toSorted((a, b) => a.error - b.error),
      { name: 'blend', error: errorIn(scores), weight: 1 },
    ],
    gains: gainsOf(problem, weighted),
    learningCurve: curve && { loss: problem.classifies ? 'log loss' : 'RMSE', ...curve },
    outOfFold: scores,
  };
}
