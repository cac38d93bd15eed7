/** The most numbers that the optimiser's memory of past steps may hold. */
const HISTORY_CELLS = 20e6;

export interface Problem {
  start: Float64Array;
  /** The smooth part: gives its value, and writes its gradient. */
  evaluate(point: Float64Array, gradient: Float64Array): number;
  /** Each coordinate's L1 penalty. */
  lasso: Float64Array;
  maxIter: number;
  /** Stops where no slope is steeper than this. */
  tolerance: number;
  /** Awaited before each iteration. */
  pause(iteration: number): Promise<void>;
}

export interface Minimum {
  point: Float64Array;
  /** The steepest slope where the iterations ran out. 0 if the search ended before that. */
  slopeLeft: number;
}

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function addScaled(into: Float64Array, factor: number, other: Float64Array): void {
  for (let i = 0; i < into.length; i++) into[i] += factor * other[i];
}

/** The problem's whole value at a point. Writes the gradient of its smooth part. */
export function valueAt(problem: Problem, point: Float64Array, gradient: Float64Array): number {
  let value = problem.evaluate(point, gradient);
  for (let i = 0; i < point.length; i++) value += problem.lasso[i] * Math.abs(point[i]);
  return value;
}

/** Writes each coordinate's slope, its L1 penalty included, and gives the steepest. */
export function writeSlopes(
  slope: Float64Array,
  point: Float64Array,
  gradient: Float64Array,
  lasso: Float64Array,
): number {
  let steepest = 0;
  for (let i = 0; i < slope.length; i++) {
    const partial = gradient[i];
    slope[i] =
      point[i] !== 0
        ? partial + lasso[i] * Math.sign(point[i])
        : Math.sign(partial) * Math.max(0, Math.abs(partial) - lasso[i]);
    steepest = Math.max(steepest, Math.abs(slope[i]));
  }
  return steepest;
}

interface PastStep {
  moved: Float64Array;
  turned: Float64Array;
  curvature: number;
}

/** L-BFGS's two loops. */
function writeDirection(direction: Float64Array, slope: Float64Array, history: PastStep[]): void {
  direction.fill(0);
  addScaled(direction, -1, slope);
  const factors = history.toReversed().map(({ moved, turned, curvature }) => {
    const factor = dot(moved, direction) / curvature;
    addScaled(direction, -factor, turned);
    return factor;
  });
  const last = history.at(-1);
  const length = last ? last.curvature / dot(last.turned, last.turned) : 1 / Math.sqrt(dot(slope, slope));
  addScaled(direction, length - 1, direction);
  factors.reverse();
  for (const [i, { moved, turned, curvature }] of history.entries())
    addScaled(direction, factors[i] - dot(turned, direction) / curvature, moved);
}

/** L-BFGS, orthant-wise where there is an L1 penalty (OWL-QN). */
export async function minimise(problem: Problem): Promise<Minimum> {
  const { lasso } = problem;
  const size = lasso.length;
  const memory = Math.max(3, Math.min(30, Math.floor(HISTORY_CELLS / size / 2)));
  const blank = (): Float64Array => new Float64Array(size);
  let point = problem.start;
  let gradient = blank();
  let next = blank();
  let nextGradient = blank();
  const slope = blank();
  const direction = blank();
  const history: PastStep[] = [];
  let value = valueAt(problem, point, gradient);

  for (let iteration = 0; ; iteration++) {
    const steepest = writeSlopes(slope, point, gradient, lasso);
    if (steepest <= problem.tolerance) break;
    if (iteration === problem.maxIter) return { point, slopeLeft: steepest };
    await problem.pause(iteration);
    writeDirection(direction, slope, history);

    let nextValue = Infinity;
    for (let step = 1; step > 1e-12 && nextValue === Infinity; step /= 2) {
      let expected = 0;
      for (let i = 0; i < size; i++) {
        next[i] = point[i] + step * direction[i];
        if (lasso[i] > 0 && next[i] * (point[i] || -slope[i]) <= 0) next[i] = 0;
        expected += slope[i] * (next[i] - point[i]);
      }
      const tried = expected < 0 ? valueAt(problem, next, nextGradient) : Infinity;
      if (tried <= value + 1e-4 * expected) nextValue = tried;
    }
    if (nextValue >= value) {
      if (history.splice(0).length === 0) break;
      continue;
    }
    const oldest = history.length === memory ? history.shift() : undefined;
    const { moved, turned } = oldest ?? { moved: blank(), turned: blank() };
    for (let i = 0; i < size; i++) {
      moved[i] = next[i] - point[i];
      // A coordinate that the penalty holds at 0 takes no part in the curvature.
      turned[i] = lasso[i] > 0 && moved[i] === 0 ? 0 : nextGradient[i] - gradient[i];
    }
    const curvature = dot(moved, turned);
    if (curvature > 0) history.push({ moved, turned, curvature });
    [point, next] = [next, point];
    [gradient, nextGradient] = [nextGradient, gradient];
    value = nextValue;
  }
  return { point, slopeLeft: 0 };
}
