// What a fitted stage that predicts declares, and the one place that finds such a stage among others.
import type { LeaderboardEntry } from './blend/selection.js';
import type { Features } from './feature-batch.js';
import type { OriginEffects } from './explain/credit.js';
import type { Origin } from './explain/mixtures.js';
import type { OnnxGraph } from './onnx/graph.js';
import type { Transformer } from './stage.js';
import type { LearningCurve } from './trees/learning-curve.js';

/** A family of metrics. */
export type MetricKind = 'regression' | 'classification' | 'ranking' | 'clustering';

/** What a learner reads and gives. */
export interface LearnerTraits {
  /** The columns that it predicts from. */
  reads: string[];
  /** The column of its predictions. */
  predictionCol: string;
  /** `same` if it adds columns to the rows that it gets, and `other` if it gives rows of its own, as a forecast does. */
  rowsOut: 'same' | 'other';
  /** The metrics that suit it, the main kind first. With none, the config and the label's type decide. */
  outcomes: MetricKind[];
  /** The column that it learned to predict. */
  labelCol?: string;
  /** The column that weighed the training rows. It weighs the metrics too. */
  weightCol?: string;
  /** The mean label in training, which is the baseline's prediction. */
  labelMean?: number;
  /** For a Poisson, Tweedie or gamma loss: its power. The deviance with the same name then judges the model. */
  variancePower?: number;
  /** The column by which its predictions are multiplied. `labelMean` is then for a unit of it. */
  exposureCol?: string;
}

/** How much a model relies on one feature. */
export interface FeatureImportance {
  /** The name of the feature's position in the vector, usually that of its column. */
  name: string;
  /** The feature's share of all importance. For trees, that is its share of all that the splits gained. */
  importance: number;
}

/** What each feature did to each row's score. `base` and a row's effects add up to that score. */
export interface Effects {
  /** The score of an average row. */
  base: number;
  /** For each position of the feature vector, its effect in each row. */
  effects: Float64Array[];
}

/**
 * A fitted stage that predicts. `RegressionModel` and `ClassificationModel` implement it, and declare the traits for
 * their subclasses. Braise refuses to explain a learner without `effects`, and to export one without `toOnnx`.
 */
export interface Learner {
  /** The stage's name in messages. */
  readonly uid: string;
  /** What it reads and gives. */
  readonly traits: LearnerTraits;
  /** In the order of the feature vector. */
  readonly featureImportances?: FeatureImportance[];
  /** The effects on one score of the vector that `traits.reads` names first. A regressor has only the score 0. */
  effects?(features: Features, score: number): Effects;
  /** `log` where a regressor's effects add up to its prediction's logarithm. `votes` is for Braise's forests. */
  readonly effectScale?: 'log' | 'votes';
  /** Adds the model to an ONNX graph, and gives the name of its result. It is for subclasses of the two base classes. */
  toOnnx?(graph: OnnxGraph, features: string): string;

  /** @internal In place of `effects`, for a model that needs to know which columns its features came from. */
  effectsByOrigin?(features: Features, score: number, origins: Origin[]): OriginEffects;
  /** @internal Why this model cannot be explained, where there is more to say than that it lacks `effects`. */
  readonly whyNoEffects?: string;
  /** @internal For the report: the errors after each round of boosting. */
  readonly learningCurve?: LearningCurve;
  /** @internal For the report: how a blend's candidates did. */
  readonly leaderboard?: LeaderboardEntry[];
  /** @internal The form in which it takes its vector. The default is a dense `vector`. */
  readonly vectorKind?: 'vector' | 'sparse';
  /** @internal For a model that has intervals of its own: the same stage, which adds their ends to its result. */
  withInterval?(level: number): Transformer;
  /** @internal For a model whose rows can be added up: the same stage, with or without their totals. */
  withTotals?(totals: boolean): Transformer;
}

/** A fitted stage, or a stored one whose class is not loaded. */
interface Stage {
  uid: string;
  params: Partial<LearnerTraits>;
  traits?: Partial<LearnerTraits>;
  featureImportances?: FeatureImportance[];
}

export function isLearner<S extends Stage>(stage: S): stage is S & Learner {
  return stage.traits?.rowsOut !== undefined;
}

/** A stage that declares nothing is a learner if it has a `predictionCol` parameter. */
function asLearner(stage: Stage): Learner | undefined {
  if (isLearner(stage)) return stage;
  if (!('predictionCol' in stage.params)) return undefined;
  const { predictionCol = 'prediction', labelCol, weightCol, labelMean } = stage.params;
  return {
    uid: stage.uid,
    traits: { reads: [], predictionCol, rowsOut: 'same', outcomes: [], labelCol, weightCol, labelMean },
    get featureImportances() {
      return stage.featureImportances;
    },
  };
}

/** The learner whose prediction is the model's: the last, since any before it may only feed it. */
export function learnerOf(stages: readonly Stage[]): Learner | undefined {
  return stages.map(asLearner).findLast(Boolean);
}

/**
 * The position of the first stage whose columns scoring keeps. That is the first learner, so that learners which stand
 * side by side, such as two quantiles, each give their prediction. Without a learner it is the last stage.
 */
export function firstOutputStage(stages: readonly Stage[]): number {
  const first = stages.findIndex(asLearner);
  return first < 0 ? stages.length - 1 : first;
}

/** The learner's label; or, if it names none, the label of the last stage that does, such as a TargetEncoder. */
export function labelOf(stages: readonly Stage[]): string | undefined {
  return learnerOf(stages)?.traits.labelCol ?? stages.map(({ params }) => params.labelCol).findLast(Boolean);
}
