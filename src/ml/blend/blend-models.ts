import { once } from '../../base/once.js';
import type { Column, VectorColumn } from '../../data/columns.js';
import {
  ClassificationModel,
  RegressionModel,
  softmax,
  type FittedClassifier,
  type FittedRegressor,
} from '../supervised.js';
import type { Forest } from '../trees/forest.js';
import type { LearningCurve } from '../trees/learning-curve.js';
import { predictForest } from '../trees/predictor.js';
import type { FeatureImportance } from '../trees/tree-models.js';
import { forestsOf } from './forests.js';
import { addLinear, testedFeatures, walkTrees } from './scores.js';
import type { BlendOutcome, LeaderboardEntry } from './selection.js';

/** From this many rows on, the forests' kernel repays the time that it takes to set up. */
const KERNEL_ROWS = 8192;

/** What a blend keeps from training. */
export interface FittedBlend {
  /** A name for each position of the feature vector. */
  featureNames: string[];
  /** @internal */
  blend: BlendOutcome;
}

/** @internal Both ways add the trees in the same order, so a row's prediction does not depend on its batch. */
class BlendScorer {
  readonly forests = once((): Forest[] => forestsOf(this.blend));
  private readonly tested = once(() => testedFeatures(this.blend));

  constructor(readonly blend: BlendOutcome) {}

  scores(vector: Column, rows: number): Float64Array[] {
    const { blend } = this;
    const { slots } = vector as VectorColumn;
    const byKernel = rows >= KERNEL_ROWS && blend.base.length === 1;
    const trees = byKernel
      ? [predictForest(this.forests()[0], slots, rows)]
      : walkTrees(blend, this.tested(), slots, rows);
    return addLinear(blend, slots, trees);
  }
}

/** Each partition makes the model anew from the same parameters, and the forests should be compiled once. */
const scorers = new WeakMap<BlendOutcome, BlendScorer>();

function scorerOf(blend: BlendOutcome): BlendScorer {
  if (!scorers.has(blend)) scorers.set(blend, new BlendScorer(blend));
  return scorers.get(blend)!;
}

function importancesOf({ featureNames, blend: { gains } }: FittedBlend): FeatureImportance[] {
  const total = gains.reduce((sum, gain) => sum + gain);
  return featureNames.map((name, f) => ({ name, importance: gains[f] / total || 0 }));
}

/** Predicts a weighted mean of the candidates that earned a place. */
export class BlendRegressionModel extends RegressionModel<FittedRegressor & FittedBlend> {
  /** @internal */
  readonly reads = 'vector';
  /** @internal */
  readonly scorer = scorerOf(this.params.blend);

  /** The candidates from best to worst, and then the blend. */
  get leaderboard(): LeaderboardEntry[] {
    return this.params.blend.leaderboard;
  }

  /** In the order of the feature vector. */
  get featureImportances(): FeatureImportance[] {
    return importancesOf(this.params);
  }

  /** That of the first boosted candidate in the blend. */
  get learningCurve(): LearningCurve | undefined {
    return this.params.blend.learningCurve;
  }

  /** @internal */
  predictColumn(vector: Column, rows: number): Float64Array {
    return this.scorer.scores(vector, rows)[0];
  }
}

/** Takes a weighted mean of the candidates' log-odds, and turns it into probabilities. */
export class BlendClassificationModel extends ClassificationModel<FittedClassifier & FittedBlend> {
  /** @internal */
  readonly reads = 'vector';
  /** @internal */
  readonly scorer = scorerOf(this.params.blend);

  /** The candidates from best to worst, and then the blend. */
  get leaderboard(): LeaderboardEntry[] {
    return this.params.blend.leaderboard;
  }

  /** In the order of the feature vector. */
  get featureImportances(): FeatureImportance[] {
    return importancesOf(this.params);
  }

  /** That of the first boosted candidate in the blend. */
  get learningCurve(): LearningCurve | undefined {
    return this.params.blend.learningCurve;
  }

  /** @internal */
  probabilities(vector: Column, rows: number): Float64Array[] {
    return softmax(this.scorer.scores(vector, rows));
  }
}
