import { SparseBuilder } from '../../data/column-builders.js';
import type { SparseColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { noLabelledRows, readLabelled, type ExampleColumns } from '../examples.js';
import { requireVector } from '../inputs.js';
import { MomentSums } from '../moments.js';

export interface Block {
  vector: SparseColumn;
  labels: Float64Array;
  weights: Float64Array;
}

/**
 * Training rows in memory, standardised. Only the features that vary are kept, renumbered, so that a hashed vector
 * costs no more than the words that occur.
 */
export interface Design {
  blocks: Block[];
  weight: number;
  /** Turns a population variance into a sample's. */
  varianceCorrection: number;
  /** For each kept feature: its position, its standard deviation, and what has been subtracted from it. */
  positions: Int32Array;
  deviation: Float64Array;
  subtracted: Float64Array;
  /** The standardised mean that is still to be subtracted. Doing that to the rows would fill in their zeros. */
  centre: Float64Array;
  /** For every position. */
  means: Float64Array;
}

export function keepRows(
  { size, offsets, indices, values }: SparseColumn,
  keeps: (row: number) => boolean,
): SparseColumn {
  const built = new SparseBuilder(size);
  for (let row = 0; row < offsets.length - 1; row++) {
    if (!keeps(row)) continue;
    for (let i = offsets[row]; i < offsets[row + 1]; i++) built.add(indices[i], values[i]);
    built.endRow();
  }
  return built.finish();
}

export function blockOf(
  vector: SparseColumn,
  labels: Float64Array,
  weights?: Float64Array,
  keeps?: (row: number) => boolean,
): Block {
  weights ??= new Float64Array(labels.length).fill(1);
  if (!keeps) return { vector, labels, weights };
  const kept = (values: Float64Array): Float64Array => values.filter((_, row) => keeps(row));
  return { vector: keepRows(vector, keeps), labels: kept(labels), weights: kept(weights) };
}

/** Without `scaled`, features keep their units. Takes the blocks out of the array, to free each when it is done. */
export function designOf(given: Block[], field: Field, centred: boolean, who: string, scaled = true): Design {
  const sums = new MomentSums(field);
  let weight = 0;
  let squaredWeight = 0;
  for (const { vector, weights } of given) {
    sums.add(vector, weights);
    for (const blockWeights of weights) {
      weight += blockWeights;
      squaredWeight += blockWeights * blockWeights;
    }
  }
  const { mean: means, squares, min, max } = sums.finish(who);
  // Without an intercept, a constant can stand in for one.
  const positions = Int32Array.from(means.keys()).filter((f) => squares[f] > 0 || (!centred && means[f] !== 0));
  const deviation = Float64Array.from(positions, (f) =>
    scaled ? Math.sqrt(squares[f] / weight) || Math.abs(means[f]) : 1,
  );
  // A feature that is never 0 is centred in the rows, which keeps its precision where the mean is large.
  const subtracted = Float64Array.from(positions, (f) => (centred && (min[f] > 0 || max[f] < 0) ? means[f] : 0));
  const centre = Float64Array.from(positions, (f, k) => (centred ? (means[f] - subtracted[k]) / deviation[k] : 0));
  const renumbered = new Int32Array(means.length).fill(-1);
  positions.forEach((f, k) => (renumbered[f] = k));

  const blocks: Block[] = [];
  for (let block; (block = given.shift());) {
    const { offsets, indices, values } = block.vector;
    const built = new SparseBuilder(positions.length);
    for (let row = 0; row < block.labels.length; row++) {
      for (let i = offsets[row]; i < offsets[row + 1]; i++) {
        const k = renumbered[indices[i]];
        if (k >= 0)
          built.add(k, ((Number.isNaN(values[i]) ? means[indices[i]] : values[i]) - subtracted[k]) / deviation[k]);
      }
      built.endRow();
    }
    blocks.push({ ...block, vector: built.finish() });
  }
  const varianceCorrection = weight / (weight - squaredWeight / weight);
  return { blocks, weight, varianceCorrection, positions, deviation, subtracted, centre, means };
}

export async function readDesign(
  dataset: DataFrame,
  columns: ExampleColumns,
  centred: boolean,
  who: string,
): Promise<Design> {
  const blocks: Block[] = [];
  for await (const { vector, labels, weights, counts } of readLabelled(dataset, columns, 'sparse')) {
    blocks.push(blockOf(vector as SparseColumn, labels, weights, counts));
  }
  if (blocks.every(({ labels }) => labels.length === 0))
    throw noLabelledRows(who, columns.labelCol, await dataset.count());
  return designOf(blocks, requireVector(await dataset.schema(), columns.featuresCol, who), centred, who);
}

/** The coefficients and intercepts of a linear model, in the data's own units. */
export interface LinearFunctions {
  /** One array for each output. */
  coefficientMatrix: Float64Array[];
  /** One intercept for each output. */
  interceptVector: number[];
  /** What a blank counts as. */
  means: Float64Array;
}

/** Takes a solution in standardised units, a feature's outputs side by side and then the intercepts, back to the data's. */
export function unstandardise(design: Design, solution: Float64Array, outputs: number): LinearFunctions {
  const { positions, deviation, subtracted, centre, means } = design;
  const interceptVector = [...solution.subarray(positions.length * outputs)];
  const coefficientMatrix = interceptVector.map((_, output) => {
    const coefficients = new Float64Array(means.length);
    positions.forEach((f, k) => {
      const standardised = solution[k * outputs + output];
      coefficients[f] = standardised / deviation[k];
      interceptVector[output] -= standardised * centre[k] + coefficients[f] * subtracted[k];
    });
    return coefficients;
  });
  return { coefficientMatrix, interceptVector, means };
}

/** Larger than any real value, and small enough that sums of its multiples stay finite. */
export const LARGEST = 1e100;

export function withoutInfinities(vector: SparseColumn): SparseColumn {
  if (!vector.values.some((value) => Math.abs(value) > LARGEST)) return vector;
  return { ...vector, values: vector.values.map((value) => Math.max(-LARGEST, Math.min(LARGEST, value))) };
}

/** A row with an infinite feature has no score. */
export function linearScore(
  { coefficientMatrix, interceptVector, means }: LinearFunctions,
  { offsets, indices, values }: SparseColumn,
  row: number,
  output: number,
): number {
  const coefficients = coefficientMatrix[output];
  let score = interceptVector[output];
  for (let i = offsets[row]; i < offsets[row + 1]; i++) {
    score += coefficients[indices[i]] * (Number.isNaN(values[i]) ? means[indices[i]] : values[i]);
  }
  return Number.isFinite(score) ? score : NaN;
}

/** One array for each output. */
export function linearScores(fitted: LinearFunctions, vector: SparseColumn): Float64Array[] {
  return fitted.coefficientMatrix.map((_, output) => {
    const scores = new Float64Array(vector.offsets.length - 1);
    for (let row = 0; row < scores.length; row++) scores[row] = linearScore(fitted, vector, row, output);
    return scores;
  });
}
