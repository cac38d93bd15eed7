import type { Column, VectorColumn } from '../../data/columns.js';
import { ClassificationModel, RegressionModel, softmax, toShares, type FittedClassifier } from '../learners.js';
import { importancesOf } from './forest.js';
import type { LearningCurve } from './learning-curve.js';
import { predictForest } from './predictor.js';
import type { FittedTrees } from './tree-learning.js';

export interface FeatureImportance {
  name: string;
  /** The feature's share of all that the splits gained. */
  importance: number;
}

function namedImportances({ forests, featureNames }: FittedTrees): FeatureImportance[] {
  return importancesOf(forests, featureNames.length).map((importance, f) => ({ name: featureNames[f], importance }));
}

function scoresOf({ forests }: FittedTrees, vector: Column, rows: number): Float64Array[] {
  return forests.map((forest) => predictForest(forest, (vector as VectorColumn).slots, rows));
}

export abstract class TreeRegressionModel extends RegressionModel<FittedTrees & { link?: 'log' }> {
  /** @internal */
  readonly reads = 'vector';

  /** In the order of the feature vector. */
  get featureImportances(): FeatureImportance[] {
    return namedImportances(this.params);
  }

  /** For a boosted model. */
  get learningCurve(): LearningCurve | undefined {
    return this.params.learningCurve;
  }

  get numTrees(): number {
    return this.params.forests[0].roots.length;
  }

  /** @internal */
  predictColumn(vector: Column, rows: number): Float64Array {
    const [scores] = scoresOf(this.params, vector, rows);
    return this.params.link === 'log' ? scores.map(Math.exp) : scores;
  }
}

export abstract class TreeClassificationModel extends ClassificationModel<FittedTrees & FittedClassifier> {
  /** @internal */
  readonly reads = 'vector';

  /** In the order of the feature vector. */
  get featureImportances(): FeatureImportance[] {
    return namedImportances(this.params);
  }

  /** For a boosted model. */
  get learningCurve(): LearningCurve | undefined {
    return this.params.learningCurve;
  }

  /** For each class, where there are three or more. */
  get numTrees(): number {
    return this.params.forests[0].roots.length;
  }
}

export class GBTRegressionModel extends TreeRegressionModel {}

export class RandomForestRegressionModel extends TreeRegressionModel {}

export class GBTClassificationModel extends TreeClassificationModel {
  /** @internal */
  probabilities(vector: Column, rows: number): Float64Array[] {
    return softmax(scoresOf(this.params, vector, rows));
  }
}

export class RandomForestClassificationModel extends TreeClassificationModel {
  /** @internal */
  probabilities(vector: Column, rows: number): Float64Array[] {
    const votes = scoresOf(this.params, vector, rows).map((own) => own.map((vote) => Math.min(1, vote)));
    return votes.length === 1 ? [votes[0].map((vote) => 1 - vote), votes[0]] : toShares(votes);
  }
}
