/**
 * Solves `matrix × x = vector` in place, leaving x in `vector`. Reads and spoils the lower triangle of the row-major
 * matrix. Gives false unless the matrix is safely positive definite. ALS calls this once for each user and item in each
 * round, so it allocates nothing.
 */
export function solveInPlace(matrix: Float64Array, vector: Float64Array): boolean {
  const size = vector.length;
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = matrix[i * size + j];
      for (let k = 0; k < j; k++) rest -= matrix[i * size + k] * matrix[j * size + k];
      if (j === i && !(rest > 1e-11 * matrix[i * size + i])) return false;
      matrix[i * size + j] = j === i ? Math.sqrt(rest) : rest / matrix[j * size + j];
    }
    for (let k = 0; k < i; k++) vector[i] -= matrix[i * size + k] * vector[k];
    vector[i] /= matrix[i * size + i];
  }
  for (let i = size - 1; i >= 0; i--) {
    for (let k = i + 1; k < size; k++) vector[i] -= matrix[k * size + i] * vector[k];
    vector[i] /= matrix[i * size + i];
  }
  return true;
}
