import { draw } from '../random.js';
import type { LearningCurve } from '../trees/learning-curve.js';
import { errorName, errorOf, lowestPoint, meanLoss } from './objective.js';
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
  /** RMSE, deviance or log loss. */
  error: number;
  /** From 0 to 1. The last entry is the blend itself. */
  weight: number;
}

/** A candidate with a member for each fold. */
export interface Bag {
  name: string;
  members: Member[];
}

/** What the folds have found. It holds for problems with the same `power` and `outputs`. */
export interface Choice extends Pick<Problem, 'power' | 'outputs' | 'folds'> {
  /** The candidates in the blend, each with the mean of its members' rounds. */
  picks: { name: string; weight: number; rounds: number }[];
  /** A factor on the blend's scores, and a term that is added to them. */
  sharpness: number;
  shift: number;
}

/** How the candidates did on the rows that they did not learn from. */
export interface Standings {
  /** Absent in a model up to format 2. */
  choice?: Choice;
  leaderboard: LeaderboardEntry[];
  learningCurve?: LearningCurve;
}

export interface BlendOutcome extends Blended, Standings {
  /** What each feature's splits gained, by the members' weights. */
  gains: number[];
}

/** NaN for a row that no member held out. */
export function outOfFoldScores({ rows, outputs, foldOfRow }: Problem, { members }: Bag): Float64Array {
  const scores = new Float64Array(rows * outputs).fill(NaN);
  const taken = members.map(() => 0);
  for (let row = 0; row < rows; row++) {
    const fold = foldOfRow[row];
    if (fold >= members.length) continue;
    scores.set(members[fold].heldOut.subarray(taken[fold], (taken[fold] += outputs)), row * outputs);
  }
  return scores;
}

function sampleOf(problem: Problem, most: number): Int32Array {
  const heldOut = rowsWhere(problem, (row) => problem.foldOfRow[row] < problem.folds);
  return heldOut.filter((row) => draw(problem.seed, row) * heldOut.length < most);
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

/** A mean of logarithms is too low, and so is early stopping on rare large amounts. This brings the total to the labels'. */
function shiftOf({ power, labels, weights }: Problem, scores: Float64Array, rows: Int32Array): number {
  if (!power) return 0;
  const totalOf = (value: (row: number) => number): number =>
    rows.reduce((sum, row) => sum + weights[row] * value(row), 0);
  const total = totalOf((row) => labels[row]);
  return total > 0 ? Math.log(total / totalOf((row) => Math.exp(scores[row]))) : 0;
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

const inWords = (metric: string): string => (metric === 'RMSE' ? metric : metric.toLowerCase().replace('_', ' '));

function meanRounds({ members }: Bag): number {
  return members.reduce((sum, { trees }) => sum + trees.leafRows.length / 2 ** trees.depth, 0) / members.length;
}

/** Weighs the candidates by the rows that their members held out. `outOfFold` are the blend's scores of those rows. */
export function judgeBags(problem: Problem, bags: Bag[]): Standings & { choice: Choice; outOfFold: Float64Array } {
  const { outputs, power, folds } = problem;
  const sample = sampleOf(problem, SAMPLE_SCORES / outputs);
  const all = bags.map((bag) => outOfFoldScores(problem, bag));
  const weights = chooseWeights(problem, all, sample);
  const mixed = all[0].map((_, at) => weights.reduce((sum, weight, i) => sum + weight * all[i][at], 0));
  const sharpness = sharpnessOf(problem, mixed, sample);
  const shift = shiftOf(problem, mixed, sample);
  const scores = mixed.map((score) => sharpness * score + shift);
  const errorIn = (candidateScores: Float64Array): number =>
    errorOf(problem, meanLoss(problem, candidateScores, sample));
  const entries = bags.map(({ name }, i) => ({ name, error: errorIn(all[i]), weight: weights[i] }));
  const picks = bags.map((bag, i) => ({ name: bag.name, weight: weights[i], rounds: meanRounds(bag) }));
  const curve = bags.find(({ members }, i) => weights[i] > 0 && members[0].curve.training.length > 0)?.members[0].curve;
  return {
    choice: { power, outputs, folds, picks: picks.filter(({ weight }) => weight > 0), sharpness, shift },
    leaderboard: [
      ...entries.toSorted((a, b) => a.error - b.error),
      { name: 'blend', error: errorIn(scores), weight: 1 },
    ],
    learningCurve: curve && { loss: inWords(errorName(problem)), ...curve },
    outOfFold: scores,
  };
}

/** Blends in the scores' own scale, which for classes is log-odds, so that the whole is a sum of trees and a linear term. */
export function blendBags(problem: Problem, bags: Bag[], choice: Choice): Blended & { gains: number[] } {
  const { outputs, centre, unit, cuts, categorical } = problem;
  const weighted = choice.picks.flatMap(({ name, weight }) => {
    const members = bags.flatMap((bag) => (bag.name === name ? bag.members : []));
    return members.map((member) => ({ member, weight: (choice.sharpness * weight) / members.length }));
  });
  const sumOf = (part: (member: Member) => number): number =>
    weighted.reduce((sum, { member, weight }) => sum + weight * part(member), 0);
  const slope = sumOf((member) => member.slope);
  const origin = (1 - slope) * centre + choice.shift;
  return {
    base: Array.from({ length: outputs }, (_, k) => origin + unit * sumOf(({ base }) => base[k])),
    cuts,
    categorical,
    categories: problem.categories,
    members: weighted
      .filter(({ member }) => member.trees.leaves.length > 0)
      .map(({ member, weight }) => ({ ...member.trees, weight: weight * unit })),
    slope,
    linear: slope > 0 ? linearRanges(problem).map((range, k) => ({ ...range, slot: problem.linearSlots[k] })) : [],
    trend: problem.trend,
    gains: gainsOf(problem, weighted),
  };
}
