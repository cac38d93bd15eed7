import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { countSlips } from '../base/text.js';
import { numbers, type Column, type ColumnRequest, type ColumnStep, type NumberColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { appendFields, foldName, isNumeric, kindOf, requireFields, vectorSize, type Field } from '../data/field.js';
import { ColumnModel } from './column-stage.js';
import { isFactor, readAllExamples, readLabels } from './examples.js';
import { FeatureBatch, type Features } from './feature-batch.js';
import { arraysPerRow, onePerRow, requireProbabilities } from './learner-results.js';
import type { Effects, Learner, LearnerTraits } from './learner.js';
import type { OnnxGraph } from './onnx/graph.js';
import { thresholdParam, type Decision } from './thresholds.js';
import { columnName, doubleField, requireDense, requireNumeric, requireVector } from './inputs.js';

// What all supervised learners and their models share.

export const learnerColumns = {
  featuresCol: columnName.default('features'),
  labelCol: columnName.default('label'),
  predictionCol: columnName.default('prediction'),
  weightCol: columnName.optional(),
};

const classifierChoices = {
  /** For two classes: a probability, or `fscore`, `precision:0.8`, `recall:0.9` or `costs:1:5` to have one chosen. */
  threshold: thresholdParam.optional(),
  /** The class that the threshold is about. The default is the one that sorts last. */
  positiveLabel: z.string().optional(),
  /** `balanced`, or the weights of some classes, where the others have 1. Probabilities then lean the same way. */
  classWeights: z.union([z.literal('balanced'), z.record(z.string(), z.number().positive())]).optional(),
};

export type ClassifierChoices = z.output<z.ZodObject<typeof classifierChoices>>;

export const classifierColumns = {
  ...learnerColumns,
  probabilityCol: columnName.default('probability'),
  ...classifierChoices,
};

type LearnerColumns = z.output<z.ZodObject<typeof learnerColumns>> & {
  exposureCol?: string;
  validationIndicatorCol?: string;
  probabilityCol?: string;
};

/** Checks a learner's columns. What a classifier adds depends on the classes, so for one this gives undefined. */
export function learnerSchema(
  fields: Field[],
  params: LearnerColumns,
  who: string,
  as: 'vector' | 'sparse',
): Field[] | undefined {
  const { featuresCol, labelCol, predictionCol, probabilityCol, weightCol, exposureCol, validationIndicatorCol } =
    params;
  (as === 'vector' ? requireDense : requireVector)(fields, featuresCol, who);
  (probabilityCol ? requireFields : requireNumeric)(fields, [labelCol], `${who}'s labelCol`);
  requireNumeric(
    fields,
    [weightCol, exposureCol, validationIndicatorCol].filter((name) => name !== undefined),
    who,
  );
  const after = appendFields(fields, [predictionCol, probabilityCol ?? []].flat().map(doubleField), who);
  return probabilityCol ? undefined : after;
}

/** The columns that a supervised model was fitted with. */
export interface FittedColumns {
  /** The vector column that the model reads. */
  featuresCol: string;
  /** The column that it learned to predict. Scoring does not need it. */
  labelCol: string;
  /** The column that it adds. */
  predictionCol: string;
  /** The column that weighed the training rows. It weighs the metrics too. */
  weightCol?: string;
  /** The size of the feature vector. */
  features: number;
}

/** What every regression model keeps from training. */
export interface FittedRegressor extends FittedColumns {
  /** What a model without features would predict. */
  labelMean: number;
  /** For a Poisson, Tweedie or gamma loss: the power of the mean by which the label's variance grows. */
  variancePower?: number;
  /** With it, `predict` and `labelMean` are for a unit of exposure, and each prediction is multiplied by this column. */
  exposureCol?: string;
}

/** The classes that a classifier found in its label. */
export interface Classes {
  /** The label's values, as text, in order. */
  classes: string[];
  /** Each class's share of the training rows. */
  priors: number[];
  /** The type of the predictions; and their categories, where the label is a StringIndexer's output. */
  label: Pick<Field, 'type' | 'labels' | 'format'>;
}

/** What every classification model keeps from training. */
export interface FittedClassifier extends FittedColumns, Classes {
  /** The column for the predicted class's probability, and the prefix of each class's own column. */
  probabilityCol: string;
  /** Without one, the likeliest class is predicted. */
  decision?: Decision;
}

export async function readClasses(dataset: DataFrame, labelCol: string, who: string): Promise<Classes> {
  const [field] = requireFields(await dataset.schema(), [labelCol], who);
  const { labels, classes = [] } = await readLabels(dataset, labelCol, true, who);
  const counts = classes.map(() => 0);
  let rows = 0;
  for (const label of labels) {
    if (Number.isNaN(label)) continue;
    counts[label]++;
    rows++;
  }
  const fitsNumber = kindOf(field) !== 'integer' || classes.every((text) => Number.isSafeInteger(Number(text)));
  const type = isNumeric(field) && fitsNumber ? field.type : 'VARCHAR';
  const label = { type, labels: field.labels, ...(type === 'BOOLEAN' && { format: field.format }) };
  return { classes, priors: counts.map((count) => count / rows), label };
}

/** The columns to learn from. The defaults are `features`, `label` and `prediction`, and no weights. */
export type TrainingColumns = Partial<Pick<FittedColumns, 'featuresCol' | 'labelCol' | 'predictionCol' | 'weightCol'>>;

/** The rows that have a label and a weight above 0, in memory. */
export interface TrainingSet<Params> {
  /** In the form in which the model will get them. */
  features: Features;
  /** For a classifier, each row's position in `params.classes`. */
  labels: Float64Array;
  /** 1 for each row, unless there is a `weightCol`. */
  weights: Float64Array;
  /** What the base class needs. Give them to the model's constructor, with what was learned. */
  params: Params;
}

/** A learner's other parameters come along with its columns, so only a near miss of a column's key can be refused. */
function refuseMisspelt(given: TrainingColumns, who: string): void {
  const absent = Object.keys(learnerColumns).filter((key) => !(key in given));
  for (const key of Object.keys(given)) {
    const meant = absent.find((known) => countSlips(key, known) <= 1);
    if (meant) throw new BraiseError(`${who} has no parameter "${key}". Did you mean "${meant}"?`);
  }
}

async function fittedColumns(dataset: DataFrame, given: TrainingColumns, who: string): Promise<FittedColumns> {
  refuseMisspelt(given, who);
  const columns = z.object(learnerColumns).parse(given);
  return { ...columns, features: vectorSize(requireDense(await dataset.schema(), columns.featuresCol, who)) };
}

/**
 * A model that adds `predictionCol`, a number, from the vector in `featuresCol`. Extend it for a learner of your own, and
 * list the class in the recipe's `customStages`.
 */
export abstract class RegressionModel<Params extends FittedRegressor = FittedRegressor>
  extends ColumnModel<Params>
  implements Learner
{
  /**
   * Reads the training rows, for an Estimator's `fit`.
   *
   * @throws BraiseError if a column is missing or of the wrong type, or no row has a label.
   */
  static async readTrainingSet(dataset: DataFrame, given: TrainingColumns): Promise<TrainingSet<FittedRegressor>> {
    const columns = await fittedColumns(dataset, given, this.name);
    learnerSchema(await dataset.schema(), columns, this.name, 'vector');
    const examples = await readAllExamples(dataset, columns, this.name);
    const { labels, weights } = examples;
    const weightedSum = labels.reduce((sum, label, row) => sum + label * weights[row], 0);
    const labelMean = weightedSum / weights.reduce((sum, weight) => sum + weight, 0);
    return { ...examples, params: { ...columns, labelMean } };
  }

  /** @internal */
  readonly vectorKind: 'vector' | 'sparse' = 'vector';

  /** What it reads and gives, from its `params`. */
  get traits(): LearnerTraits {
    const { featuresCol, predictionCol, labelCol, weightCol, labelMean, variancePower, exposureCol } = this.params;
    return {
      reads: exposureCol ? [featuresCol, exposureCol] : [featuresCol],
      predictionCol,
      rowsOut: 'same',
      outcomes: ['regression'],
      labelCol,
      weightCol,
      labelMean,
      variancePower,
      exposureCol,
    };
  }

  /** A prediction for each row, or NaN for a blank. It must depend on that row's features alone. */
  abstract predict(features: Features): Float64Array;

  /** For `--explain`: effects that add up to the prediction. */
  effects?(features: Features, score: number): Effects;

  /** For export: `features` names doubles of the shape `[rows, size]`, and the result doubles of the shape `[rows, 1]`. */
  toOnnx?(graph: OnnxGraph, features: string): string;

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { featuresCol, predictionCol, features, exposureCol } = this.params;
    requireVector(fields, featuresCol, this.uid, features);
    const inputs: ColumnRequest[] = [{ name: featuresCol, as: this.vectorKind }];
    if (exposureCol) {
      requireNumeric(fields, [exposureCol], `${this.uid}'s exposureCol`);
      inputs.push({ name: exposureCol, as: 'number' });
    }
    return {
      inputs,
      outputs: [doubleField(predictionCol)],
      compute: ({ rows, columns }) => {
        const predictions = onePerRow(this.predict(new FeatureBatch(columns[0], rows)), rows, `${this.uid}.predict`);
        if (!exposureCol) return [numbers(predictions)];
        const exposures = (columns[1] as NumberColumn).values;
        // A blank prediction would leave every total short.
        if (!exposures.every(isFactor))
          throw new BraiseError(
            `The exposure "${exposureCol}" is blank, negative or infinite in some rows. Make it 0 or more, or leave those rows out.`,
          );
        return [numbers(predictions.map((rate, row) => rate * exposures[row]))];
      },
    };
  }
}

/** A class as a number, for a label of numbers or booleans. */
export function classValue(text: string): number {
  if (text === 'true') return 1;
  if (text === 'false') return 0;
  return Number(text);
}

/**
 * A model that adds the likeliest class in `predictionCol`, its probability in `probabilityCol`, and each class's
 * probability in `probabilityCols`. Extend it for a learner of your own, and list the class in the recipe's `customStages`.
 */
export abstract class ClassificationModel<Params extends FittedClassifier = FittedClassifier>
  extends ColumnModel<Params>
  implements Learner
{
  /**
   * Reads the training rows, for an Estimator's `fit`. The default `probabilityCol` is `probability`.
   *
   * @throws BraiseError if a column is missing or of the wrong type, or the label has fewer than two classes.
   */
  static async readTrainingSet(
    dataset: DataFrame,
    { probabilityCol = 'probability', ...given }: TrainingColumns & { probabilityCol?: string },
  ): Promise<TrainingSet<FittedClassifier>> {
    const columns = { ...(await fittedColumns(dataset, given, this.name)), probabilityCol };
    learnerSchema(await dataset.schema(), columns, this.name, 'vector');
    const params = { ...columns, ...(await readClasses(dataset, columns.labelCol, this.name)) };
    return { ...(await readAllExamples(dataset, params, this.name)), params };
  }

  /** @internal */
  readonly vectorKind: 'vector' | 'sparse' = 'vector';

  /** What it reads and gives, from its `params`. */
  get traits(): LearnerTraits {
    const { featuresCol, predictionCol, labelCol, weightCol } = this.params;
    return { reads: [featuresCol], predictionCol, rowsOut: 'same', outcomes: ['classification'], labelCol, weightCol };
  }

  /** @internal How many scores its probabilities come from. */
  get scoreCount(): number {
    const { length } = this.params.classes;
    return length === 2 ? 1 : length;
  }

  /** For each of `params.classes`, its probability in each row. A row's must depend on that row's features alone. */
  abstract probabilities(features: Features): Float64Array[];

  /**
   * For `--explain`. With two classes `score` is 0, and the effects add up to the log-odds of the second. With more it is
   * a class's position, and they add up to that class's score before the softmax.
   */
  effects?(features: Features, score: number): Effects;

  /** For export: `features` names doubles of the shape `[rows, size]`, and the result probabilities of the shape `[rows, classes]`. */
  toOnnx?(graph: OnnxGraph, features: string): string;

  /** The column that holds each class's probability. Classes that differ only in case get a number too. */
  get probabilityCols(): string[] {
    const taken = new Set<string>();
    return this.params.classes.map((text) => {
      const plain = `${this.params.probabilityCol}_${text}`;
      let name = plain;
      for (let n = 2; taken.has(foldName(name)); n++) name = `${plain}_${n}`;
      taken.add(foldName(name));
      return name;
    });
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { featuresCol, predictionCol, probabilityCol, features, classes, label, decision } = this.params;
    requireVector(fields, featuresCol, this.uid, features);
    const prediction = { name: predictionCol, type: label.type, ...(label.labels && { labels: label.labels }) };
    const values = isNumeric(prediction) ? classes.map(classValue) : undefined;
    return {
      inputs: [{ name: featuresCol, as: this.vectorKind }],
      outputs: [prediction, ...[probabilityCol, ...this.probabilityCols].map(doubleField)],
      compute: ({ rows, columns }) => {
        const shape = { count: classes.length, each: 'class', rows } as const;
        const given = this.probabilities(new FeatureBatch(columns[0], rows));
        const all = arraysPerRow(given, shape, `${this.uid}.probabilities`);
        requireProbabilities(all, `${this.uid}.probabilities`);
        const codes = new Int32Array(rows).fill(-1);
        const best = new Float64Array(rows).fill(NaN);
        all.forEach((classProbabilities, code) => {
          for (let row = 0; row < rows; row++) {
            if (classProbabilities[row] <= best[row] || Number.isNaN(classProbabilities[row])) continue;
            best[row] = classProbabilities[row];
            codes[row] = code;
          }
        });
        if (decision) {
          all[decision.positive].forEach((probability, row) => {
            if (Number.isNaN(probability)) return;
            codes[row] = probability >= decision.threshold ? decision.positive : 1 - decision.positive;
            best[row] = all[codes[row]][row];
          });
        }
        const predicted: Column = values
          ? numbers(best.map((_, row) => values[codes[row]]))
          : { kind: 'text', codes, labels: classes };
        return [predicted, numbers(best), ...all.map(numbers)];
      },
    };
  }
}
