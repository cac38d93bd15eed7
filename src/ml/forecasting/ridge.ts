import { solveInPlace } from '../linear/cholesky.js';

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** Weighted least squares, with a penalty on the square of each coefficient. All are 0 where there is no solution. */
export function ridge(
  rows: number[][],
  labels: ArrayLike<number>,
  penalties: number[],
  weights?: ArrayLike<number>,
): Float64Array {
  const size = penalties.length;
  const products = new Float64Array(size * size);
  const solution = new Float64Array(size);
  rows.forEach((row, at) => {
    for (let i = 0; i < size; i++) {
      const weighted = row[i] * (weights?.[at] ?? 1);
      solution[i] += weighted * labels[at];
      for (let j = 0; j <= i; j++) products[i * size + j] += weighted * row[j];
    }
  });
  penalties.forEach((penalty, i) => (products[i * size + i] += penalty));
  return solveInPlace(products, solution) ? solution : new Float64Array(size);
}
