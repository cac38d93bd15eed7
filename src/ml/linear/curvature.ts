// The second derivatives of a linear model's mean loss. A point has each feature's outputs side by side, and then the intercepts.
import type { SparseColumn } from '../../data/columns.js';
import { softmax } from '../probabilities.js';
import type { Design } from './design.js';

/** Between two pauses, at most about this many products are added up. */
const PRODUCTS_PER_PAUSE = 5e7;

/** Adds the products of a row's features, times `factor`, to the lower triangle of a matrix of `size` rows. */
export function addProducts(
  matrix: Float64Array,
  size: number,
  { offsets, indices, values }: SparseColumn,
  row: number,
  factor: number,
): void {
  const from = offsets[row];
  for (let i = from; i < offsets[row + 1]; i++) {
    const scaled = values[i] * factor;
    const first = indices[i] * size;
    for (let j = from; j <= i; j++) matrix[first + indices[j]] += scaled * values[j];
  }
}

/** For each block, each output's probability in each row. */
function probabilitiesAt({ blocks, centre }: Design, outputs: number, point: Float64Array): Float64Array[][] {
  const bases = point.slice(centre.length * outputs);
  centre.forEach((mean, f) => bases.forEach((_, k) => (bases[k] -= mean * point[f * outputs + k])));
  return blocks.map(({ vector: { offsets, indices, values }, labels }) => {
    const scores = Array.from(bases, (base, k) =>
      labels.map((_, row) => {
        let score = base;
        for (let i = offsets[row]; i < offsets[row + 1]; i++) score += values[i] * point[indices[i] * outputs + k];
        return score;
      }),
    );
    // One output is about the second of two classes.
    return softmax(scores).slice(-outputs);
  });
}

/** The mean products of the centred features and a last one of 1, with each row counted by `factorOf`. */
async function meanProducts(
  { blocks, weight, centre }: Design,
  factorOf: (block: number, row: number) => number,
  pause: () => Promise<void>,
): Promise<(f: number, g: number) => number> {
  const size = centre.length;
  const products = new Float64Array(size * size);
  const sums = new Float64Array(size);
  let total = 0;
  let work = 0;
  for (const [block, { vector, weights }] of blocks.entries()) {
    const { offsets, indices, values } = vector;
    for (let row = 0; row < weights.length; row++) {
      const factor = (factorOf(block, row) * weights[row]) / weight;
      addProducts(products, size, vector, row, factor);
      for (let i = offsets[row]; i < offsets[row + 1]; i++) sums[indices[i]] += factor * values[i];
      total += factor;
      work += (offsets[row + 1] - offsets[row]) ** 2 / 2;
      if (work < PRODUCTS_PER_PAUSE) continue;
      work = 0;
      await pause();
    }
  }
  const centredSum = (f: number): number => (f === size ? total : sums[f] - centre[f] * total);
  return (f, g) => {
    const [low, high] = [Math.min(f, g), Math.max(f, g)];
    if (high === size) return centredSum(low);
    return products[high * size + low] - centre[low] * sums[high] - centre[high] * centredSum(low);
  };
}

/** Of the log loss, binomial or multinomial. */
export async function logisticCurvature(
  design: Design,
  outputs: number,
  point: Float64Array,
  pause: () => Promise<void>,
): Promise<Float64Array> {
  const size = point.length;
  const matrix = new Float64Array(size * size);
  const probabilities = probabilitiesAt(design, outputs, point);
  for (let k = 0; k < outputs; k++) {
    for (let l = 0; l <= k; l++) {
      const covariance = (block: number, row: number): number =>
        probabilities[block][k][row] * (Number(k === l) - probabilities[block][l][row]);
      const productOf = await meanProducts(design, covariance, pause);
      for (let f = 0, i = k; i < size; f++, i += outputs)
        for (let g = 0, j = l; j < size; g++, j += outputs)
          matrix[i * size + j] = matrix[j * size + i] = productOf(f, g);
    }
    await pause();
  }
  return matrix;
}
