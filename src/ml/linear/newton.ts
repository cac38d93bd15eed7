import { solveInPlace } from './cholesky.js';
import { dot, minimise, valueAt, writeSlopes, type Minimum, type Problem } from './minimise.js';

/** Added to the diagonal, as a share of its largest entry, so that collinear features have a step too. */
const DAMPING = 1e-10;
/** An iteration on the curvature alone reads no rows, and costs little. */
const INNER_ITERATIONS = 1000;

/** Gives the smooth part's second derivatives at a point, as a row-major matrix. */
export type Curvature = (point: Float64Array) => Promise<Float64Array>;

/** Writes `matrix × vector` into `product`. */
export function multiply(matrix: Float64Array, vector: Float64Array, product: Float64Array): void {
  const size = vector.length;
  for (let i = 0; i < size; i++) product[i] = dot(matrix.subarray(i * size, (i + 1) * size), vector);
}

/** The way from `point` to the lowest point of the quadratic that has this gradient and curvature, under the L1 penalty. */
async function newtonStep(
  problem: Problem,
  point: Float64Array,
  gradient: Float64Array,
  curvature: Float64Array,
): Promise<Float64Array> {
  const size = point.length;
  const matrix = curvature.slice();
  const largest = Math.max(...point.map((_, i) => matrix[i * (size + 1)]));
  for (let i = 0; i < size; i++) matrix[i * (size + 1)] += DAMPING * largest;
  if (problem.lasso.every((penalty) => penalty === 0)) {
    const step = gradient.map((slope) => -slope);
    if (solveInPlace(matrix.slice(), step)) return step;
  }
  const lowest = await minimise({
    ...problem,
    start: point.slice(),
    maxIter: INNER_ITERATIONS,
    evaluate(trial, slopes) {
      const moved = trial.map((value, i) => value - point[i]);
      multiply(matrix, moved, slopes);
      const value = dot(gradient, moved) + dot(slopes, moved) / 2;
      for (let i = 0; i < size; i++) slopes[i] += gradient[i];
      return value;
    },
  });
  return lowest.point.map((value, i) => value - point[i]);
}

/** Newton's method. Its steps cost more than those of L-BFGS, but correlated features do not slow it down. */
export async function newton(problem: Problem, curvatureAt: Curvature): Promise<Minimum> {
  let point = problem.start;
  const gradient = new Float64Array(point.length);
  const slope = new Float64Array(point.length);
  let value = valueAt(problem, point, gradient);
  for (let iteration = 0; ; iteration++) {
    const steepest = writeSlopes(slope, point, gradient, problem.lasso);
    if (steepest <= problem.tolerance) return { point, slopeLeft: 0 };
    if (iteration === problem.maxIter) return { point, slopeLeft: steepest };
    const pause = () => problem.pause(iteration);
    await pause();
    const step = await newtonStep({ ...problem, pause }, point, gradient, await curvatureAt(point));
    let next = point;
    let nextValue = value;
    for (let length = 1; !(nextValue < value); length /= 2) {
      // Only rounding is left.
      if (length < 1e-6) return { point, slopeLeft: 0 };
      next = point.map((coordinate, i) => coordinate + length * step[i]);
      nextValue = valueAt(problem, next, gradient);
    }
    point = next;
    value = nextValue;
  }
}
