import { MAX_CELLS } from '../ml/blend/problem.js';
import type { ParamsFor } from './stage-specs.js';

type Settings = Omit<ParamsFor<'GBTClassifier'>, 'lossType' | 'probabilityCol'>;

/** Above this many rows, one model takes long steps with deep trees. */
const LARGE_ROWS = 100_000;
/** Above this many, a blend gains too little on one model for the minutes that it takes. */
const MOST_BLENDED_ROWS = 1_000_000;
/** Each class has trees of its own, so with more classes than this the rounds are fewer. */
const FEW_CLASSES = 10;
const MANY_CLASS_TREES = 10_000;
const SMALL_ROWS = 2000;

export type Effort = 'fast' | 'normal' | 'best';

/** Whether the learner is a blend, or one model. */
export function blends(effort: Effort, rows: number, features: number): boolean {
  return effort !== 'fast' && rows * features <= MAX_CELLS && (effort === 'best' || rows <= MOST_BLENDED_ROWS);
}

function maxDepthFor(rows: number): number {
  if (rows < SMALL_ROWS) return 4;
  return rows < 20_000 ? 6 : 7;
}

function minLeafRowsFor(rows: number): number {
  if (rows < 100) return 2;
  return rows < SMALL_ROWS ? 5 : 10;
}

/** One model's settings, from the table's size alone. A small table gets shallow, slow trees. */
export function treeSettings(rows: number, outputs: number): Settings {
  const haste = outputs > 4 ? 2 : 1;
  const manyClasses = outputs > FEW_CLASSES;
  const rounds = (most: number): number =>
    manyClasses ? Math.max(30, Math.min(most, Math.floor(MANY_CLASS_TREES / outputs))) : most;
  if (rows > LARGE_ROWS) {
    return {
      maxIter: rounds(400 / haste),
      stepSize: 0.15,
      maxDepth: 8,
      minInstancesPerNode: 50,
      colsampleByTree: 0.8,
      validationFraction: 0.05,
      earlyStoppingRounds: 20,
    };
  }
  const small = rows < SMALL_ROWS;
  return {
    maxIter: rounds(600 / haste),
    stepSize: (small ? 0.04 : 0.06) * haste,
    maxDepth: maxDepthFor(rows),
    minInstancesPerNode: minLeafRowsFor(rows),
    subsamplingRate: 0.8,
    featureSubsetStrategy: 0.5,
    validationFraction: 0.15,
    earlyStoppingRounds: 40,
    validationTol: 0.0001,
  };
}
