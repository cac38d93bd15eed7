import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { didYouMean } from '../../base/text.js';
import type { DataFrame } from '../../data/dataframe.js';
import { foldName, vectorSize, type Field } from '../../data/field.js';
import { countedRows, noLabelledRows, readExamples, type ExampleColumns } from '../examples.js';
import { foldsOf, type Holdout } from '../folds.js';
import { columnName, requireVector, slotName } from '../inputs.js';
import { requireLabelsInRange } from '../log-link.js';
import { directionsOf, monotoneParam } from '../monotone.js';
import { boost, type BoostingSettings, type BoostingState } from './boosting.js';
import { MAX_BINS } from './cuts.js';
import type { Forest } from './forest.js';
import type { LearningCurve } from './learning-curve.js';
import type { Objective } from './objectives.js';
import { survey } from './survey.js';

// The parameters that tree learners share, and the way from those to forests.

const subsetStrategy = z.union([
  z.enum(['auto', 'all', 'onethird', 'sqrt', 'log2']),
  z.number().positive(),
  z.string().regex(/^(?=.*[1-9])\d*\.?\d+$/),
]);

export const treeParams = {
  maxDepth: z.int().min(0).max(30).default(5),
  /** The most bins for a feature. More than 255 counts as 255. */
  maxBins: z.int().min(2).default(MAX_BINS),
  minInstancesPerNode: z.int().min(1).default(1),
  /** The least fall in a node's variance, or in a forest of classes its Gini impurity, that a split must bring. */
  minInfoGain: z.number().min(0).default(0),
  /** The share of the rows that each tree learns from. */
  subsamplingRate: z.number().positive().max(1).default(1),
  /** How many features each node may choose from: by name, a share up to 1, or a count. The text `'1'` is a count. */
  featureSubsetStrategy: subsetStrategy.default('auto'),
  /** The share of the features that each tree may use. */
  colsampleByTree: z.number().positive().max(1).default(1),
  /** The features to split as sets of categories, not as ordered numbers: by name, or all that were `indexed`. */
  categoricalFeatures: z.union([z.literal('indexed'), z.array(columnName)]).default([]),
  /** In rows. It pulls small categories towards the mean, and one with under half as many rows is not set apart. */
  categorySmoothing: z.number().min(0).default(10),
  monotone: monotoneParam,
  seed: z.int().default(0),
};

export const boostingParams = {
  ...treeParams,
  /** The most rounds. A round is one tree, or one for each of three or more classes. */
  maxIter: z.int().min(1).default(100),
  /** The learning rate. */
  stepSize: z.number().positive().max(1).default(0.1),
  /** The L2 penalty on leaf values. */
  regLambda: z.number().min(0).default(1),
  /** Stops early by the rows where this column is true, which are not learned from. */
  validationIndicatorCol: columnName.optional(),
  /** Stops early by this share of the rows: a random one, or in a run that splits by time the newest. */
  validationFraction: z.number().positive().lt(1).optional(),
  /** Boosts once for each fold, stopping early by that fold, and averages the results. */
  validationFolds: z.int().min(2).max(100).optional(),
  earlyStoppingRounds: z.int().min(1).default(20),
  /** The share by which the validation loss must fall to count. */
  validationTol: z.number().min(0).lt(1).default(0),
};

export type TreeParams = z.output<z.ZodObject<typeof treeParams>> & ExampleColumns & { predictionCol: string };
type BoostingParams = z.output<z.ZodObject<typeof boostingParams>> & TreeParams;

/** What differs between boosting and a random forest. */
interface Scheme extends Pick<BoostingSettings, 'rounds' | 'objective' | 'validation'> {
  holdout?: Holdout;
  stepSize: number;
  lambda: number;
  bootstrap: boolean;
  autoSubset: 'all' | 'onethird' | 'sqrt';
}

/** What every tree model keeps from training. */
export interface FittedTrees {
  /** The vector column that the model reads. */
  featuresCol: string;
  /** The column that it learned to predict. Scoring does not need it. */
  labelCol: string;
  /** The column that it adds. */
  predictionCol: string;
  /** The column that weighed the training rows. */
  weightCol?: string;
  /** The size of the feature vector. */
  features: number;
  /** The mean label, which is the baseline for a regression's metrics. */
  labelMean: number;
  /** One, or one for each of three or more classes. */
  forests: Forest[];
  /** A name for each position of the feature vector. */
  featureNames: string[];
  /** Only boosting has one. */
  learningCurve?: LearningCurve;
}

function subsetSize(strategy: z.output<typeof subsetStrategy>, features: number): number {
  const named: Record<string, number> = {
    all: features,
    onethird: features / 3,
    sqrt: Math.sqrt(features),
    log2: Math.log2(features),
  };
  const given = Number(strategy);
  // As in Spark, '1' is one feature and '1.0' is all.
  const isCount = given > 1 || (typeof strategy === 'string' && !strategy.includes('.'));
  return Math.max(1, Math.min(features, Math.ceil(named[strategy] ?? (isCount ? given : given * features))));
}

export function categoricalSlots(vector: Field, wanted: TreeParams['categoricalFeatures'], who: string): boolean[] {
  const names = Array.from({ length: vectorSize(vector) }, (_, slot) => slotName(vector, slot));
  if (wanted === 'indexed') return names.map((_, slot) => vector.slots?.[slot].categories !== undefined);
  const unknown = wanted.find((name) => !names.map(foldName).includes(foldName(name)));
  if (unknown === undefined) return names.map((name) => wanted.map(foldName).includes(foldName(name)));
  throw new BraiseError(
    `${who}'s categoricalFeatures has "${unknown}", which is not in "${vector.name}".${didYouMean(unknown, names)}`,
  );
}

export async function fitTrees(
  dataset: DataFrame,
  params: TreeParams,
  scheme: Scheme,
  who: string,
): Promise<FittedTrees> {
  const { featuresCol, labelCol, predictionCol, weightCol, featureSubsetStrategy: subset } = params;
  const vector = requireVector(await dataset.schema(), featuresCol, who);
  const features = vectorSize(vector);
  const categorical = categoricalSlots(vector, params.categoricalFeatures, who);
  const featureNames = categorical.map((_, slot) => slotName(vector, slot));
  const directions = directionsOf(
    params.monotone,
    { names: featureNames, categorical, outputs: scheme.objective?.outputs ?? 1 },
    who,
  );
  if (directions && scheme.objective?.loss === 'quantile')
    throw new BraiseError(`${who}'s monotone does not go with the absolute or quantile loss. Use another lossType.`);
  const source = { rows: await dataset.count(), features, categorical, read: () => readExamples(dataset, params) };
  const surveyed = await survey(source, Math.min(params.maxBins, MAX_BINS));
  if (surveyed.rows === 0) throw noLabelledRows(who, labelCol, source.rows);
  const { rounds, objective, validation, holdout, autoSubset, ...growth } = scheme;
  if (objective?.power) requireLabelsInRange(objective.power, surveyed, labelCol, who);

  const featuresPerTree = subsetSize(params.colsampleByTree, features);
  const rules = {
    ...growth,
    maxDepth: params.maxDepth,
    minCount: params.minInstancesPerNode,
    minGain: params.minInfoGain,
    subsamplingRate: params.subsamplingRate,
    categorySmoothing: params.categorySmoothing,
    directions,
    featuresPerTree,
    featuresPerNode: subsetSize(subset === 'auto' ? autoSubset : subset, featuresPerTree),
  };
  const counted = surveyed.rows < source.rows ? () => countedRows(dataset, params) : undefined;
  const folds = holdout && (await foldsOf(dataset, surveyed.rows, holdout, params.seed, counted));
  const { host } = dataset.session;
  const state = host.stateOfNextFit();
  const grown = await boost(
    surveyed,
    { rounds, seed: params.seed, rules, objective, validation, folds },
    {
      signal: host.signal,
      progress: (fraction) => host.progress(fraction),
      save: (value) => state.save(value),
      restore: async () => (await state.restore()) as BoostingState | undefined,
    },
  );
  return {
    featuresCol,
    labelCol,
    predictionCol,
    weightCol,
    features,
    featureNames,
    labelMean: surveyed.labelMean,
    ...grown,
  };
}

export function fitBoosted(
  dataset: DataFrame,
  params: BoostingParams,
  objective: Objective,
  who: string,
): Promise<FittedTrees> {
  const { validationFraction: fraction, validationFolds: folds, validationIndicatorCol } = params;
  const ways = [fraction, folds, validationIndicatorCol].filter((way) => way !== undefined).length;
  if (ways > 1) {
    throw new BraiseError(`${who} takes only one of validationIndicatorCol, validationFraction and validationFolds.`);
  }
  const scheme: Scheme = {
    rounds: params.maxIter,
    objective,
    ...(fraction && { holdout: { fraction } }),
    ...(folds && { holdout: { folds } }),
    validation: ways > 0 ? { patience: params.earlyStoppingRounds, tolerance: params.validationTol } : undefined,
    stepSize: params.stepSize,
    lambda: params.regLambda,
    bootstrap: false,
    autoSubset: 'all',
  };
  return fitTrees(dataset, params, scheme, who);
}
