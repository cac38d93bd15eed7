// Small trees that learn one fact about a model's errors from its test rows, such as how large they are.
import { binInto } from '../blend/bins.js';
import { fitMember, type MemberHooks } from '../blend/member.js';
import { SPREAD } from '../blend/portfolio.js';
import type { Problem } from '../blend/problem.js';
import { addLinear, testedFeatures, walkTrees, type Blended } from '../blend/scores.js';
import { blendBags, judgeBags, outOfFoldScores } from '../blend/selection.js';
import { foldOf } from '../random.js';
import { CATEGORY_CUTS, MAX_BINS, chooseCuts } from '../trees/cuts.js';
import { renumbered } from './units.js';

const FOLDS = 4;

/** Errors often grow as a power of the prediction: `intercept + power × ln(|prediction| + offset)`. */
export interface Trend {
  intercept: number;
  power: number;
  offset: number;
}

/** The trees start from the trend, and see the inputs, the prediction and the trend's value. */
export interface SmallTrees {
  trees: Blended;
  trend: Trend;
}

/** What is known of rows before their labels are. */
export interface Clues {
  inputs: Float64Array[];
  predictions: Float64Array;
}

export interface Lesson extends Clues {
  /** For each input. */
  categorical: boolean[];
  /** Rows with the same number are held out together. */
  units: Int32Array;
  /** A row with NaN is not learned from. */
  targets: Float64Array;
  /** The targets are 0 or 1, and the scores are log-odds. */
  classifies?: boolean;
}

export const mean = (values: Float64Array): number => values.reduce((sum, value) => sum + value / values.length, 0);

function trendOf({ intercept, power, offset }: Trend, predictions: Float64Array): Float64Array {
  return predictions.map((prediction) => intercept + power * Math.log(Math.abs(prediction) + offset));
}

function fitTrend({ predictions, targets, classifies }: Lesson): Trend {
  const offset = 0.1 * mean(predictions.map(Math.abs)) || 1;
  const logs = trendOf({ intercept: 0, power: 1, offset }, predictions);
  const centre = mean(logs);
  const variance = mean(logs.map((log) => (log - centre) ** 2));
  const slope = variance > 1e-12 ? mean(logs.map((log, row) => (log - centre) * targets[row])) / variance : 0;
  const usual = mean(targets);
  if (!classifies) return { intercept: usual - slope * centre, power: slope, offset };
  // One Newton step of a logistic regression, from the constant.
  const power = slope / (usual * (1 - usual));
  return { intercept: Math.log(usual / (1 - usual)) - power * centre, power, offset };
}

const slotsOf = ({ inputs, predictions }: Clues, trend: Trend): Float64Array[] => [
  ...inputs,
  predictions,
  trendOf(trend, predictions),
];

function problemOf(lesson: Lesson, trend: Trend): Problem {
  const { targets, classifies = false } = lesson;
  const rows = targets.length;
  const slots = slotsOf(lesson, trend);
  const categorical = slots.map((_, f) => lesson.categorical.at(f) ?? false);
  const cuts = slots.map((values, f) => (categorical[f] ? CATEGORY_CUTS : chooseCuts(values.slice(), MAX_BINS)));
  const bins = new Uint8Array(rows * slots.length);
  slots.forEach((values, f) => binInto(values, cuts[f], bins, f * rows, 1));
  const { units, count } = renumbered(lesson.units);
  // Too few units would leave a fold empty.
  const dealt = count >= FOLDS ? units : units.map((_, row) => row);
  return {
    rows,
    outputs: 1,
    classifies,
    featureNames: [],
    cuts,
    categorical,
    bins,
    labels: targets,
    weights: new Float32Array(rows).fill(1),
    centre: classifies ? 0 : mean(targets),
    unit: 1,
    linearSlots: [slots.length - 1],
    linear: slots[slots.length - 1],
    foldOfRow: Uint8Array.from(dealt, (unit) => foldOf(unit, FOLDS, 0)),
    folds: FOLDS,
    seed: 0,
  };
}

export interface Fitted {
  model: SmallTrees;
  /** Each row's score, by trees that did not learn from it. */
  heldOut: Float64Array;
}

async function fitByFolds(lesson: Lesson, hooks: MemberHooks): Promise<Fitted> {
  const trend = fitTrend(lesson);
  const problem = problemOf(lesson, trend);
  const members = [];
  for (let fold = 0; fold < FOLDS; fold++) {
    const member = await fitMember(problem, { candidate: SPREAD, fold }, hooks);
    if (!member) throw new Error('A fit without a deadline gave no trees.');
    members.push(member);
  }
  const bag = { name: SPREAD.name, members };
  const { gains: _gains, ...trees } = blendBags(problem, [bag], judgeBags(problem, [bag]).choice);
  return { model: { trees, trend }, heldOut: outOfFoldScores(problem, bag).map((score) => problem.centre + score) };
}

export function scoresOf({ trees, trend }: SmallTrees, clues: Clues): Float64Array {
  const slots = slotsOf(clues, trend);
  return addLinear(trees, slots, walkTrees(trees, testedFeatures(trees), slots, clues.predictions.length))[0];
}

function onlyRows(lesson: Lesson, isKept: (row: number) => boolean): Lesson {
  const keeps = (_: number, row: number): boolean => isKept(row);
  return {
    ...lesson,
    inputs: lesson.inputs.map((values) => values.filter(keeps)),
    predictions: lesson.predictions.filter(keeps),
    units: lesson.units.filter(keeps),
    targets: lesson.targets.filter(keeps),
  };
}

export async function fitSmallTrees(lesson: Lesson, hooks: MemberHooks): Promise<Fitted> {
  const isKnown = (row: number): boolean => !Number.isNaN(lesson.targets[row]);
  const { model, heldOut } = await fitByFolds(onlyRows(lesson, isKnown), hooks);
  if (heldOut.length === lesson.targets.length) return { model, heldOut };
  let next = 0;
  return { model, heldOut: scoresOf(model, lesson).map((score, row) => (isKnown(row) ? heldOut[next++] : score)) };
}
