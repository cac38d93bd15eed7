import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { once } from '../../base/once.js';
import { numbers, type ColumnStep, type TextColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPairs, doubleField, pairsOf } from '../inputs.js';
import {
  FoldEncoding,
  encoderParams,
  foldEncodings,
  readTargets,
  requireTargets,
  type Targets,
} from '../out-of-fold.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { mapText, positionsOf, readText, withNumbers } from '../whole-columns.js';

/** The parameters of `TargetEncoder`. */
const schema = z.strictObject({
  ...columnPairs,
  ...encoderParams,
  /** With `binary` the label may be any two values, and the encoding is the share of the one that sorts last. */
  targetType: z.enum(['binary', 'continuous']).default('continuous'),
  /** How many rows' worth of the overall mean each category's mean is blended with. */
  smoothing: z.number().min(0).default(0),
});

/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;

/** The encodings of the blank and then of each category, from the rows outside the folds that are `leftOut`. */
function encode({ codes, labels }: TextColumn, targets: Targets, smoothing: number, leftOut: number[]) {
  const sums = new Float64Array(labels.length + 1);
  const sizes = new Float64Array(labels.length + 1);
  let sum = 0;
  let size = 0;
  for (let row = 0; row < codes.length; row++) {
    const label = targets.labels[row];
    if (Number.isNaN(label) || leftOut.includes(targets.folds.ofRow[row])) continue;
    const weight = targets.weights?.[row] ?? 1;
    sums[codes[row] + 1] += weight * label;
    sizes[codes[row] + 1] += weight;
    sum += weight * label;
    size += weight;
  }
  const prior = sum / size;
  return {
    prior,
    means: sums.map((categorySum, i) =>
      sizes[i] > 0 ? (categorySum + smoothing * prior) / (sizes[i] + smoothing) : prior,
    ),
  };
}

/**
 * Replaces each category with its mean label. In a pipeline, later stages see each training row encoded from the other
 * folds alone, so they cannot learn a row's own label from it. Blanks are a category; an unseen one gets the mean.
 */
export class TargetEncoder extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema>) {
    super(params, schema);
    pairsOf(this.params, this.uid);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireFields(fields, inputs, this.uid);
    requireTargets(fields, this.params, this.params.targetType === 'binary', this.uid);
    return appendFields(fields, outputs.map(doubleField), this.uid);
  }

  async fit(dataset: DataFrame): Promise<TargetEncoderModel> {
    return (await this.fitTransform(dataset)).model;
  }

  /** @internal */
  override async fitTransform(dataset: DataFrame): Promise<{ model: TargetEncoderModel; transformed: DataFrame }> {
    this.transformSchema(await dataset.schema());
    const { labelCol, targetType, smoothing } = this.params;
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    const targets = await readTargets(dataset, this.params, targetType === 'binary', this.uid);
    const { classes, folds } = targets;
    if (classes && classes.length > 2) {
      throw new BraiseError(
        `${this.uid} needs two classes, but "${labelCol}" has ${classes.length}. Use a LinearEncoder.`,
      );
    }
    const fields = outputs.map(doubleField);
    const tables: EncodingTable[] = [];
    const outOfFold: Float64Array[][] = [];
    for (const [i, name] of inputs.entries()) {
      const column = await readText(dataset, name);
      tables.push({ categories: column.labels, ...encode(column, targets, smoothing, []) });
      const encoding = new FoldEncoding(folds, 1, (leftOut) => {
        const { means } = encode(column, targets, smoothing, leftOut);
        return Promise.resolve((row) => means[column.codes[row] + 1]);
      });
      foldEncodings.set(fields[i], encoding);
      outOfFold.push(await encoding.values());
    }
    return {
      model: new TargetEncoderModel({ ...this.params, uid: this.uid, tables }),
      transformed: withNumbers(dataset, fields, outOfFold, this.uid),
    };
  }
}

/** What a TargetEncoder learned about one column. */
interface EncodingTable {
  /** The categories that were seen in training. */
  categories: string[];
  /** The blank's, then each category's. */
  means: Float64Array;
  /** The mean label of all rows, which an unseen category gets. */
  prior: number;
}

/**
 * Replaces each category with its mean label over all training rows. Applied to those same rows, it leaks their labels:
 * fit the TargetEncoder in a Pipeline with the learner, which then gets out-of-fold values.
 */
export class TargetEncoderModel extends ColumnModel<Params & { tables: EncodingTable[] }> {
  private readonly positions = once(() => this.params.tables.map(({ categories }) => positionsOf(categories)));

  /** @internal Each input column, with the categories that it had in training. */
  categories(): [string, ReadonlyMap<string, number>][] {
    return pairsOf(this.params, this.uid).inputs.map((name, i) => [name, this.positions()[i]]);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { inputs, outputs } = pairsOf(this.params, this.uid);
    requireFields(fields, inputs, this.uid);
    return {
      inputs: inputs.map((name) => ({ name, as: 'text' })),
      outputs: outputs.map(doubleField),
      compute: ({ columns }) =>
        this.params.tables.map(({ means, prior }, i) => {
          const known = this.positions()[i];
          const meanOf = (category: string): number => {
            const position = known.get(category);
            return position === undefined ? prior : means[position + 1];
          };
          return numbers(mapText(columns[i] as TextColumn, meanOf, means[0]));
        }),
    };
  }
}
