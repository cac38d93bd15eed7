import type { Column, VectorColumn } from '../../data/columns.js';
import { ClassificationModel, RegressionModel, softmax, toShares, type FittedClassifier } from '../supervised.js';
import { importancesOf } from './forest.js';
import type { LearningCurve } from './learning-curve.js';
import { predictForest } from './predictor.js';
import type { FittedTrees } from './tree-learning.js';

/** How much a tree model relies on one feature. */
export interface FeatureImportance {
  /** The name of the feature's position in the vector, usually that of its column. */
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

/** What boosted trees and random forests share in regression. */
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

  /** The trees that were kept, those of every fold included. Early stopping can leave fewer than `maxIter`. */
  get numTrees(): number {
    return this.params.forests[0].roots.length;
  }

  /** @internal */
  predictColumn(vector: Column, rows: number): Float64Array {
    const [scores] = scoresOf(this.params, vector, rows);
    return this.params.link === 'log' ? scores.map(Math.exp) : scores;
  }
}

/** What boosted trees and random forests share in classification. */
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

/** Predicts a starting value plus the sum of its trees; with the `poisson` loss, the exponential of that. */
export class GBTRegressionModel extends TreeRegressionModel {}

/** Predicts the mean of its trees. */
export class RandomForestRegressionModel extends TreeRegressionModel {}

/** Sums its trees to log-odds, or to a score for each of three or more classes, and turns those into probabilities. */
export class GBTClassificationModel extends TreeClassificationModel {
  /** @internal */
  probabilities(vector: Column, rows: number): Float64Array[] {
    return softmax(scoresOf(this.params, vector, rows));
  }
}

/** Takes a class's probability from its share of the leaves that a row reaches, averaged over the trees. */
export class RandomForestClassificationModel extends TreeClassificationModel {
  /** @internal */
  probabilities(vector: Column, rows: number): Float64Array[] {
    const votes = scoresOf(this.params, vector, rows).map((own) => own.map((vote) => Math.min(1, vote)));
    return votes.length === 1 ? [votes[0].map((vote) => 1 - vote), votes[0]] : toShares(votes);
  }
}
