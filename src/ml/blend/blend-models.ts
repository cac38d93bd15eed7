import { remembered } from '../../base/maps.js';
import { once } from '../../base/once.js';
import type { OriginEffects } from '../explain/credit.js';
import type { Origin } from '../explain/mixtures.js';
import { treeShapley } from '../explain/tree-shapley.js';
import type { Features } from '../feature-batch.js';
import type { FeatureImportance } from '../learner.js';
import { onnxSoftmax } from '../onnx/classes.js';
import { forestScores } from '../onnx/forests.js';
import type { OnnxGraph } from '../onnx/graph.js';
import { softmax } from '../probabilities.js';
import { ClassificationModel, RegressionModel, type FittedClassifier, type FittedRegressor } from '../supervised.js';
import type { Forest } from '../trees/forest.js';
import type { LearningCurve } from '../trees/learning-curve.js';
import { predictForest } from '../trees/predictor.js';
import { forestsOf } from './forests.js';
import type { Trend } from './problem.js';
import { addLinear, testedFeatures, walkTrees } from './scores.js';
import type { BlendOutcome, LeaderboardEntry } from './selection.js';
import { withinRange } from './start.js';
import { FURTHEST, reachOf } from './trend.js';

/** From this many rows on, the forests' kernel repays the time that it takes to set up. */
const KERNEL_ROWS = 8192;

/** What a blend keeps from training. */
export interface FittedBlend {
  /** A name for each position of the feature vector. */
  featureNames: string[];
  /** @internal */
  blend: BlendOutcome;
}

/** As `reachOf`. */
function onnxReach(graph: OnnxGraph, vector: string, { slot, first, last }: Trend): string {
  const time = graph.filled(graph.column(vector, slot), first);
  const beyond = graph.op('Max', [graph.op('Sub', [time, last]), graph.op('Sub', [first, time]), 0]);
  const reach = graph.op('Div', [beyond, last - first]);
  return graph.op('Where', [graph.op('Less', [reach, FURTHEST]), reach, 0]);
}

/** @internal The kernel and the walk add the trees in the same order, so a row's prediction does not depend on its batch. */
class BlendScorer {
  readonly forests = once((): Forest[] => forestsOf(this.blend));
  private readonly tested = once(() => testedFeatures(this.blend));

  constructor(readonly blend: BlendOutcome) {}

  scores({ slots, rows }: Features): Float64Array[] {
    const { blend } = this;
    const byKernel = rows >= KERNEL_ROWS && blend.base.length === 1;
    const trees = byKernel
      ? [predictForest(this.forests()[0], slots, rows)]
      : walkTrees(blend, this.tested(), slots, rows);
    return addLinear(blend, slots, trees);
  }

  /** The trees' Shapley values, and what the linear score adds against its value at the means. */
  effects({ slots, rows }: Features, score: number, origins: Origin[]): OriginEffects {
    const { slope, linear, trend } = this.blend;
    const trees = treeShapley(this.forests()[score], slots, rows);
    const effects = trees.effects.map((values, f) => ({ origin: origins[f], values }));
    const range = linear.at(score);
    if (!range) return { base: trees.base, effects };
    const origin = origins[range.slot];
    const centre = typeof origin === 'string' ? range.middle : (origin.centre ?? range.middle);
    const values = slots[range.slot].map(
      (value, row) => slope * (withinRange(value, range, reachOf(trend, slots, row)) - centre),
    );
    return { base: trees.base + slope * centre, effects: [...effects, { origin, values, slope }] };
  }

  toOnnx(graph: OnnxGraph, vector: string, width: number): string {
    const { slope, linear, trend } = this.blend;
    const trees = forestScores(graph, vector, width, this.forests());
    if (linear.length === 0) return trees;
    const reach = trend ? onnxReach(graph, vector, trend) : 0;
    const held = linear.map(({ slot, low, middle, high }) => {
      const further = graph.op('Mul', [reach, high - low]);
      const belowTop = graph.op('Min', [
        graph.filled(graph.column(vector, slot), middle),
        graph.op('Add', [high, further]),
      ]);
      return graph.op('Max', [belowTop, graph.op('Sub', [low, further])]);
    });
    return graph.op('Add', [trees, graph.op('Mul', [graph.concat(held), slope])]);
  }
}

/** Each partition makes the model anew from the same parameters, and the forests should be compiled once. */
const scorers = new WeakMap<BlendOutcome, BlendScorer>();

function scorerOf(blend: BlendOutcome): BlendScorer {
  return remembered(scorers, blend, () => new BlendScorer(blend));
}

function importancesOf({ featureNames, blend: { gains } }: FittedBlend): FeatureImportance[] {
  const total = gains.reduce((sum, gain) => sum + gain);
  return featureNames.map((name, f) => ({ name, importance: gains[f] / total || 0 }));
}

/** Predicts a weighted mean of the candidates that earned a place. With a log link, it is the mean of their logarithms. */
export class BlendRegressionModel extends RegressionModel<FittedRegressor & FittedBlend> {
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

  /** The learning curve of the first boosted candidate in the blend. */
  get learningCurve(): LearningCurve | undefined {
    return this.params.blend.learningCurve;
  }

  /** @internal */
  readonly effectScale = this.params.variancePower ? 'log' : undefined;

  predict(features: Features): Float64Array {
    const [scores] = this.scorer.scores(features);
    return this.effectScale ? scores.map(Math.exp) : scores;
  }

  /** @internal */
  effectsByOrigin(features: Features, score: number, origins: Origin[]): OriginEffects {
    return this.scorer.effects(features, score, origins);
  }

  override toOnnx(graph: OnnxGraph, features: string): string {
    const scores = this.scorer.toOnnx(graph, features, this.params.features);
    return this.effectScale ? graph.op('Exp', [scores]) : scores;
  }
}

/** Takes a weighted mean of the candidates' log-odds, and turns it into probabilities. */
export class BlendClassificationModel extends ClassificationModel<FittedClassifier & FittedBlend> {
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

  /** The learning curve of the first boosted candidate in the blend. */
  get learningCurve(): LearningCurve | undefined {
    return this.params.blend.learningCurve;
  }

  probabilities(features: Features): Float64Array[] {
    return softmax(this.scorer.scores(features));
  }

  /** @internal */
  effectsByOrigin(features: Features, score: number, origins: Origin[]): OriginEffects {
    return this.scorer.effects(features, score, origins);
  }

  override toOnnx(graph: OnnxGraph, features: string): string {
    return onnxSoftmax(graph, this.scorer.toOnnx(graph, features, this.params.features), this.scoreCount);
  }
}
