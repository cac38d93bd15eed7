import { setImmediate } from 'node:timers/promises';
import * as z from 'zod';
import type { Session } from '../../data/dataframe.js';
import { deviance, errorWeight } from '../log-link.js';
import { tell } from '../messages.js';
import { solveInPlace } from './cholesky.js';
import { addProducts, logisticCurvature } from './curvature.js';
import { unstandardise, type Design, type LinearFunctions } from './design.js';
import { dot, minimise, type Minimum, type Problem } from './minimise.js';
import { multiply, newton, type Curvature } from './newton.js';

/** Up to this many coefficients, a fit works with a matrix of them all. Least squares then reads the rows only once. */
const MAX_MATRIX_COEFFICIENTS = 512;
/** Most fits end within this many iterations of L-BFGS. Further ones are Newton steps, where there can be a matrix. */
export const QUICK_ITERATIONS = 60;

export const linearParams = {
  regParam: z.number().min(0).default(0),
  /** The L1 share of the penalty: 0 for ridge, 1 for lasso. */
  elasticNetParam: z.number().min(0).max(1).default(0),
  fitIntercept: z.boolean().default(true),
  /** Whether the penalty applies to the coefficients of standardised features. */
  standardization: z.boolean().default(true),
  maxIter: z.int().min(0).default(100),
  tol: z.number().min(0).default(1e-6),
};

type Settings = z.output<z.ZodObject<typeof linearParams>>;

interface Hooks extends Pick<Session, 'progress' | 'signal'> {
  /** Called where `maxIter` ended the fit before it reached `tol`. */
  stoppedShort?: () => void;
}

/** For a learner whose user sets `maxIter`, and so should hear that it was too low. */
export function hooksThatWarn(session: Session, { maxIter }: Settings, who: string): Hooks {
  const message =
    `${who} stopped at its maxIter of ${maxIter}, before it had converged. ` +
    'Raise maxIter, or regParam if there are many features or correlated ones.';
  return {
    signal: session.signal,
    progress: (fraction) => session.progress(fraction),
    stoppedShort: () => tell(session, 'advice', message),
  };
}

/** The loss without its penalties. */
interface Smooth {
  evaluate: Problem['evaluate'];
  curvatureAt?: Curvature;
  /** The search aims at this share of `tol`. */
  margin: number;
}

/** Gives a row's loss, and turns its scores into the loss's slopes. */
type RowLoss = (scores: Float64Array, label: number) => number;

const squared: RowLoss = (scores, label) => (scores[0] -= label) ** 2 / 2;

const logistic: RowLoss = (scores, label) => {
  const score = scores[0];
  const small = Math.exp(-Math.abs(score));
  scores[0] = (score > 0 ? 1 : small) / (1 + small) - label;
  return Math.max(score, 0) + Math.log1p(small) - label * score;
};

function halfDeviance(power: number): RowLoss {
  return (scores, label) => {
    // A long trial step must not overflow.
    const mean = Math.exp(Math.max(-100, Math.min(100, scores[0])));
    scores[0] = (mean - label) * errorWeight(mean, power);
    return deviance(label, mean, power) / 2;
  };
}

const multinomial: RowLoss = (scores, label) => {
  let highest = -Infinity;
  let sum = 0;
  for (let k = 0; k < scores.length; k++) highest = Math.max(highest, scores[k]);
  const labelScore = scores[label] - highest;
  for (let k = 0; k < scores.length; k++) sum += scores[k] = Math.exp(scores[k] - highest);
  for (let k = 0; k < scores.length; k++) scores[k] /= sum;
  scores[label] -= 1;
  return Math.log(sum) - labelScore;
};

function meanLoss({ blocks, weight, centre }: Design, loss: RowLoss, outputs: number): Smooth {
  const intercepts = centre.length * outputs;
  const scores = new Float64Array(outputs);
  const bases = new Float64Array(outputs);
  const evaluate = (point: Float64Array, gradient: Float64Array): number => {
    gradient.fill(0);
    bases.set(point.subarray(intercepts));
    for (let f = 0; f < centre.length; f++)
      for (let k = 0; k < outputs; k++) bases[k] -= centre[f] * point[f * outputs + k];
    let total = 0;
    for (const { vector, labels, weights } of blocks) {
      const { offsets, indices, values } = vector;
      for (let row = 0; row < labels.length; row++) {
        const from = offsets[row];
        const to = offsets[row + 1];
        const fraction = weights[row] / weight;
        // One output is much quicker without a loop over outputs.
        if (outputs === 1) {
          let score = bases[0];
          for (let i = from; i < to; i++) score += values[i] * point[indices[i]];
          scores[0] = score;
          total += fraction * loss(scores, labels[row]);
          const slope = fraction * scores[0];
          for (let i = from; i < to; i++) gradient[indices[i]] += slope * values[i];
          gradient[intercepts] += slope;
          continue;
        }
        scores.set(bases);
        for (let i = from; i < to; i++)
          for (let k = 0, at = indices[i] * outputs, value = values[i]; k < outputs; k++)
            scores[k] += value * point[at + k];
        total += fraction * loss(scores, labels[row]);
        for (let k = 0; k < outputs; k++) gradient[intercepts + k] += scores[k] *= fraction;
        for (let i = from; i < to; i++)
          for (let k = 0, at = indices[i] * outputs, value = values[i]; k < outputs; k++)
            gradient[at + k] += scores[k] * value;
      }
    }
    for (let f = 0; f < centre.length; f++)
      for (let k = 0; k < outputs; k++) gradient[f * outputs + k] -= centre[f] * gradient[intercepts + k];
    return total;
  };
  return { evaluate, margin: 0.1 };
}

/** Each coordinate's penalties, given `units`: what turns a feature's solved coefficient into the penalised one. */
function penalties({ regParam, elasticNetParam }: Settings, units: Float64Array, outputs: number) {
  const each = (of: (unit: number) => number): Float64Array =>
    Float64Array.from({ length: (units.length + 1) * outputs }, (_, i) => of(units[Math.floor(i / outputs)] ?? 0));
  return {
    lasso: each((unit) => regParam * elasticNetParam * unit),
    ridge: each((unit) => regParam * (1 - elasticNetParam) * unit * unit),
  };
}

function withRidge(matrix: Float64Array, ridge: Float64Array): Float64Array {
  const diagonal = ridge.length + 1;
  return matrix.map((entry, at) => (at % diagonal === 0 ? entry + ridge[at / diagonal] : entry));
}

async function breathe({ signal }: Hooks): Promise<void> {
  await setImmediate();
  signal.throwIfAborted();
}

async function search(problem: Problem, curvatureAt?: Curvature): Promise<Minimum> {
  if (!curvatureAt || problem.maxIter <= QUICK_ITERATIONS) return minimise(problem);
  const { point } = await minimise({ ...problem, maxIter: QUICK_ITERATIONS });
  const pause = (iteration: number) => problem.pause(QUICK_ITERATIONS + iteration);
  return newton({ ...problem, start: point, maxIter: problem.maxIter - QUICK_ITERATIONS, pause }, curvatureAt);
}

async function solve(
  { evaluate, curvatureAt, margin }: Smooth,
  { lasso, ridge }: ReturnType<typeof penalties>,
  intercepts: number[],
  { maxIter, tol, fitIntercept }: Settings,
  hooks: Hooks,
): Promise<Float64Array> {
  const size = lasso.length;
  const firstIntercept = size - intercepts.length;
  const start = new Float64Array(size);
  if (fitIntercept) start.set(intercepts, firstIntercept);
  // A heavy penalty on some coordinates would leave the others crawling, so each is measured by its own curvature.
  const steps = ridge.map((ridgeWeight) => 1 / Math.sqrt(1 + ridgeWeight));
  // An intercept that is not fitted stays at 0.
  if (!fitIntercept) steps.fill(0, firstIntercept);
  const point = new Float64Array(size);
  const unscaled = (scaled: Float64Array): Float64Array => {
    for (let i = 0; i < size; i++) point[i] = scaled[i] * steps[i];
    return point;
  };
  const problem: Problem = {
    start,
    lasso: lasso.map((lassoWeight, i) => lassoWeight * steps[i]),
    maxIter,
    tolerance: tol * margin,
    evaluate(scaled, gradient) {
      let value = evaluate(unscaled(scaled), gradient);
      for (let i = 0; i < size; i++) {
        value += (ridge[i] * point[i] * point[i]) / 2;
        gradient[i] = (gradient[i] + ridge[i] * point[i]) * steps[i];
      }
      return value;
    },
    pause(iteration) {
      hooks.progress(iteration / maxIter);
      return breathe(hooks);
    },
  };
  const penalised = (matrix: Float64Array): Float64Array =>
    withRidge(matrix, ridge).map((entry, at) => entry * steps[at % size] * steps[Math.floor(at / size)]);
  const found = await search(problem, curvatureAt && ((scaled) => curvatureAt(unscaled(scaled)).then(penalised)));
  if (found.slopeLeft > tol) hooks.stoppedShort?.();
  return unscaled(found.point);
}

function weightedMean({ blocks, weight }: Design, of: (label: number) => number): number {
  let sum = 0;
  for (const { labels, weights } of blocks)
    for (let row = 0; row < labels.length; row++) sum += weights[row] * of(labels[row]);
  return sum / weight;
}

/**
 * The features' covariances, row-major, and their covariances with a label that is centred already. The last row is
 * the intercept's, which that leaves at 0.
 */
function normalEquations({ blocks, weight, centre }: Design): { matrix: Float64Array; target: Float64Array } {
  const size = centre.length + 1;
  const matrix = new Float64Array(size * size);
  const target = new Float64Array(size);
  for (const { vector, labels, weights } of blocks) {
    const { offsets, indices, values } = vector;
    for (let row = 0; row < labels.length; row++) {
      const fraction = weights[row] / weight;
      addProducts(matrix, size, vector, row, fraction);
      for (let i = offsets[row]; i < offsets[row + 1]; i++) target[indices[i]] += fraction * values[i] * labels[row];
    }
  }
  for (let i = 0; i < centre.length; i++)
    for (let j = 0; j <= i; j++) matrix[j * size + i] = matrix[i * size + j] -= centre[i] * centre[j];
  matrix[size * size - 1] = 1;
  return { matrix, target };
}

/** As in Spark, a fit without an L1 penalty takes no iterations, unless its features are collinear. */
async function solveNormal(design: Design, penalty: ReturnType<typeof penalties>, settings: Settings, hooks: Hooks) {
  const { matrix, target } = normalEquations(design);
  if (penalty.lasso.every((lassoWeight) => lassoWeight === 0)) {
    const exact = target.slice();
    if (solveInPlace(withRidge(matrix, penalty.ridge), exact)) return exact;
  }
  const quadratic: Smooth = {
    evaluate(point, gradient) {
      multiply(matrix, point, gradient);
      for (let i = 0; i < target.length; i++) gradient[i] -= target[i];
      return (dot(gradient, point) - dot(target, point)) / 2;
    },
    curvatureAt: () => Promise.resolve(matrix),
    // An iteration on the covariances costs next to nothing.
    margin: 1e-4,
  };
  return solve(quadratic, penalty, [0], settings, hooks);
}

/** Spark divides the penalty by the label's deviation; a `plain` one is as given. Rewrites the design's labels. */
export async function solveLeastSquares(
  design: Design,
  settings: Settings,
  hooks: Hooks,
  convention: 'spark' | 'plain' = 'spark',
): Promise<LinearFunctions & { labelMean: number }> {
  const labelMean = weightedMean(design, (label) => label);
  const unit = Math.sqrt(weightedMean(design, (label) => (label - labelMean) ** 2)) || Math.abs(labelMean) || 1;
  const origin = settings.fitIntercept ? labelMean : 0;
  for (const block of design.blocks) block.labels = block.labels.map((label) => (label - origin) / unit);
  const units = design.deviation.map((deviation) => (settings.standardization ? 1 : 1 / deviation));
  const penalty = penalties(
    { ...settings, regParam: settings.regParam / (convention === 'spark' ? unit : 1) },
    units,
    1,
  );
  const solution = await (units.length <= MAX_MATRIX_COEFFICIENTS
    ? solveNormal(design, penalty, settings, hooks)
    : solve(meanLoss(design, squared, 1), penalty, [0], settings, hooks));
  const fitted = unstandardise(
    design,
    solution.map((coefficient) => coefficient * unit),
    1,
  );
  return { ...fitted, interceptVector: [fitted.interceptVector[0] + origin], labelMean };
}

/** The output is the logarithm of the label's mean. Rewrites the design's labels. */
export async function solveLogLink(
  design: Design,
  power: number,
  settings: Settings,
  hooks: Hooks,
): Promise<LinearFunctions> {
  const unit = weightedMean(design, (label) => label) || 1;
  for (const block of design.blocks) block.labels = block.labels.map((label) => label / unit);
  const units = design.deviation.map(() => 1);
  const loss = meanLoss(design, halfDeviance(power), 1);
  const fitted = unstandardise(design, await solve(loss, penalties(settings, units, 1), [0], settings, hooks), 1);
  return { ...fitted, interceptVector: [fitted.interceptVector[0] + Math.log(unit)] };
}

/** One output is the log-odds of class 1; more are one for each class. */
export async function solveLogistic(
  design: Design,
  outputs: number,
  settings: Settings,
  hooks: Hooks,
): Promise<LinearFunctions> {
  const logFraction = (classIndex: number): number =>
    Math.log(
      Math.max(
        1e-12,
        weightedMean(design, (label) => Number(label === classIndex)),
      ),
    );
  const intercepts =
    outputs === 1
      ? [logFraction(1) - logFraction(0)]
      : Array.from({ length: outputs }, (_, classIndex) => logFraction(classIndex));
  // Spark standardises by the sample's deviation here, and by the population's for least squares.
  const units = design.deviation.map((deviation) =>
    settings.standardization ? Math.sqrt(design.varianceCorrection) : 1 / deviation,
  );
  const loss = meanLoss(design, outputs === 1 ? logistic : multinomial, outputs);
  if (units.length * outputs <= MAX_MATRIX_COEFFICIENTS)
    loss.curvatureAt = (point) => logisticCurvature(design, outputs, point, () => breathe(hooks));
  const fitted = unstandardise(
    design,
    await solve(loss, penalties(settings, units, outputs), intercepts, settings, hooks),
    outputs,
  );
  const shift = outputs === 1 ? 0 : fitted.interceptVector.reduce((sum, intercept) => sum + intercept) / outputs;
  return { ...fitted, interceptVector: fitted.interceptVector.map((intercept) => intercept - shift) };
}
