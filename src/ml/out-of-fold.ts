// What the encoders that learn from the label share: no training row may be encoded from its own label.
import * as z from 'zod';
import { remembered } from '../base/maps.js';
import type { DataFrame } from '../data/dataframe.js';
import { requireFields, type Field } from '../data/field.js';
import { noLabelledRows, readLabels, weighAll } from './examples.js';
import { foldsOf, type Folds } from './folds.js';
import { columnName, requireNumeric } from './inputs.js';
import { logLinkParams } from './log-link.js';

export const encoderParams = {
  labelCol: columnName.default('label'),
  /** Give it the learner's. A row of weight 0 is not learned from. */
  weightCol: columnName.optional(),
  exposureCol: logLinkParams.exposureCol,
  numFolds: z.int().min(2).default(5),
  seed: z.int().default(0),
};

type EncoderParams = z.output<z.ZodObject<typeof encoderParams>>;

export function requireTargets(fields: Field[], params: EncoderParams, classifies: boolean, who: string): void {
  const { labelCol, weightCol, exposureCol } = params;
  (classifies ? requireFields : requireNumeric)(fields, [labelCol], `${who}'s labelCol`);
  requireNumeric(
    fields,
    [weightCol, exposureCol].filter((name) => name !== undefined),
    who,
  );
}

export interface Targets {
  /** NaN for a row that is not learned from. */
  labels: Float64Array;
  /** With a mean of 1, so that a penalty counts in rows. */
  weights?: Float64Array;
  classes?: string[];
  folds: Folds;
}

/** The rows that count are dealt as a learner deals them, so that its folds are the encoder's. */
export async function readTargets(
  dataset: DataFrame,
  params: EncoderParams,
  classifies: boolean,
  who: string,
): Promise<Targets> {
  const { labels: given, classes } = await readLabels(dataset, params.labelCol, classifies, who);
  const { labels, weights } = await weighAll(dataset, given, params);
  const counted = new Uint8Array(labels.length);
  let rows = 0;
  let weight = 0;
  for (let row = 0; row < labels.length; row++) {
    if (Number.isNaN(labels[row])) continue;
    counted[row] = 1;
    rows++;
    weight += weights?.[row] ?? 1;
  }
  if (rows === 0) throw noLabelledRows(who, params.labelCol, labels.length);
  const hasAll = rows === labels.length;
  const holdout = { folds: params.numFolds };
  const dealt = await foldsOf(dataset, rows, holdout, params.seed, hasAll ? undefined : () => Promise.resolve(counted));
  let next = 0;
  const ofRow = hasAll
    ? dealt.ofRow
    : Int32Array.from(counted, (counts) => (counts ? dealt.ofRow[next++] : dealt.count));
  return { labels, classes, weights: weights?.map((each) => (each * rows) / weight), folds: { ...dealt, ofRow } };
}

/** Learns from the rows outside some folds, and gives a way to encode any row. */
export type FitWithout = (folds: number[]) => Promise<(row: number, output: number) => number>;

/** The training rows' values of one column, or of one vector, that was learned from the label. */
export class FoldEncoding {
  private readonly fits = new Map<string, ReturnType<FitWithout>>();

  constructor(
    readonly folds: Folds,
    private readonly outputs: number,
    private readonly fitWithout: FitWithout,
  ) {}

  /** Each row's values, from the labels outside its own fold, and outside the one that a learner holds out. */
  async values(heldOut?: number): Promise<Float64Array[]> {
    const { ofRow, count } = this.folds;
    const values = Array.from({ length: this.outputs }, () => new Float64Array(ofRow.length));
    for (let fold = 0; fold <= count; fold++) {
      if (!ofRow.includes(fold)) continue;
      const leftOut = [...new Set([fold, heldOut ?? fold])].sort();
      const encode = await remembered(this.fits, leftOut.join(), () => this.fitWithout(leftOut));
      values.forEach((outputValues, output) => {
        for (let row = 0; row < ofRow.length; row++) if (ofRow[row] === fold) outputValues[row] = encode(row, output);
      });
    }
    return values;
  }
}

/** By the field that an encoder added to the training rows. */
export const foldEncodings = new WeakMap<Field, FoldEncoding>();
