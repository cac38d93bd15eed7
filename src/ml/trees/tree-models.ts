import { treeShapley } from '../explain/tree-shapley.js';
import type { Features } from '../feature-batch.js';
import type { Effects, FeatureImportance } from '../learner.js';
import { onnxSoftmax } from '../onnx/classes.js';
import { forestScores } from '../onnx/forests.js';
import type { OnnxGraph } from '../onnx/graph.js';
import { softmax, toFractions } from '../probabilities.js';
import { ClassificationModel, RegressionModel, type FittedClassifier, type FittedRegressor } from '../supervised.js';
import { importancesOf } from './forest.js';
import type { LearningCurve } from './learning-curve.js';
import { predictForest } from './predictor.js';
import type { FittedTrees } from './tree-learning.js';

function namedImportances({ forests, featureNames }: FittedTrees): FeatureImportance[] {
  return importancesOf(forests, featureNames.length).map((importance, f) => ({ name: featureNames[f], importance }));
}

function scoresOf({ forests }: FittedTrees, { slots, rows }: Features): Float64Array[] {
  return forests.map((forest) => predictForest(forest, slots, rows));
}

/** Stored trees that lack their rows' counts cannot say what a feature's absence would mean. */
function whyNoEffects({ forests }: FittedTrees): string | undefined {
  if (forests.every(({ leafRows }) => leafRows)) return undefined;
  return 'its trees are from an older Braise, and lack the counts of their rows. Train it again';
}

/** What boosted trees and random forests share in regression. */
export abstract class TreeRegressionModel extends RegressionModel<FittedTrees & FittedRegressor & { link?: 'log' }> {
  /** @internal */
  readonly whyNoEffects = whyNoEffects(this.params);

  /** In the order of the feature vector. */
  get featureImportances(): FeatureImportance[] {
    return namedImportances(this.params);
  }

  /** The loss after each round. Only a boosted model has one. */
  get learningCurve(): LearningCurve | undefined {
    return this.params.learningCurve;
  }

  /** The trees that were kept, those of every fold included. Early stopping can leave fewer than `maxIter`. */
  get numTrees(): number {
    return this.params.forests[0].roots.length;
  }

  /** @internal */
  readonly effectScale = this.params.link;

  predict(features: Features): Float64Array {
    const [scores] = scoresOf(this.params, features);
    return this.params.link === 'log' ? scores.map(Math.exp) : scores;
  }

  /** Shapley values of the trees' sum, which with a log link is the prediction's logarithm. */
  override effects({ slots, rows }: Features): Effects {
    return treeShapley(this.params.forests[0], slots, rows);
  }

  override toOnnx(graph: OnnxGraph, features: string): string {
    const scores = forestScores(graph, features, this.params.features, this.params.forests);
    return this.params.link === 'log' ? graph.op('Exp', [scores]) : scores;
  }
}

/** What boosted trees and random forests share in classification. */
export abstract class TreeClassificationModel extends ClassificationModel<FittedTrees & FittedClassifier> {
  /** @internal */
  readonly whyNoEffects = whyNoEffects(this.params);

  /** In the order of the feature vector. */
  get featureImportances(): FeatureImportance[] {
    return namedImportances(this.params);
  }

  /** The loss after each round. Only a boosted model has one. */
  get learningCurve(): LearningCurve | undefined {
    return this.params.learningCurve;
  }

  /** The trees that were kept. With three or more classes, each class has this many. */
  get numTrees(): number {
    return this.params.forests[0].roots.length;
  }

  /** Shapley values of the trees' sum, which in a random forest is a fraction of the votes. */
  override effects({ slots, rows }: Features, score: number): Effects {
    return treeShapley(this.params.forests[score], slots, rows);
  }
}

/** Predicts a starting value plus the sum of its trees; with a log link, the exponential of that. */
export class GBTRegressionModel extends TreeRegressionModel {}

/** Predicts the mean of its trees. */
export class RandomForestRegressionModel extends TreeRegressionModel {}

/** Sums its trees to log-odds, or to a score for each of three or more classes, and turns those into probabilities. */
export class GBTClassificationModel extends TreeClassificationModel {
  probabilities(features: Features): Float64Array[] {
    return softmax(scoresOf(this.params, features));
  }

  override toOnnx(graph: OnnxGraph, features: string): string {
    const scores = forestScores(graph, features, this.params.features, this.params.forests);
    return onnxSoftmax(graph, scores, this.scoreCount);
  }
}

/** Takes a class's probability from its share of the leaves that a row reaches, averaged over the trees. */
export class RandomForestClassificationModel extends TreeClassificationModel {
  /** @internal */
  readonly effectScale = 'votes';

  probabilities(features: Features): Float64Array[] {
    const votes = scoresOf(this.params, features).map((scores) => scores.map((vote) => Math.min(1, vote)));
    return votes.length === 1 ? [votes[0].map((vote) => 1 - vote), votes[0]] : toFractions(votes);
  }

  override toOnnx(graph: OnnxGraph, features: string): string {
    const votes = graph.op('Min', [forestScores(graph, features, this.params.features, this.params.forests), 1]);
    if (this.scoreCount === 1) return graph.concat([graph.op('Sub', [1, votes]), votes]);
    return graph.filled(graph.op('Div', [votes, graph.rowSums(votes)]), 1 / this.scoreCount);
  }
}
