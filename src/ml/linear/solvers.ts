import { setImmediate } from 'node:timers/promises';
import * as z from 'zod';
import type { Session } from '../../data/dataframe.js';
import { deviance, errorWeight } from '../log-link.js';
import { solveInPlace } from './cholesky.js';
import { unstandardise, type Design, type LinearFunctions } from './design.js';
import { dot, minimise } from './minimise.js';

/** Up to this many features, least squares works on their covariances, and reads the rows only once. */
const MAX_NORMAL_FEATURES = 512;
/** An iteration on the covariances costs next to nothing. */
const NORMAL_ITERATIONS = 5000;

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

function meanLoss({ blocks, weight, centre }: Design, loss: RowLoss, outputs: number) {
  const intercepts = centre.length * outputs;
  const scores = new Float64Array(outputs);
  const bases = new Float64Array(outputs);
  return (point: Float64Array, gradient: Float64Array): number => {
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

function solve(
  smooth: (point: Float64Array, gradient: Float64Array) => number,
  { lasso, ridge }: ReturnType<typeof penalties>,
  intercepts: number[],
  { maxIter, tol, fitIntercept }: Settings,
  session: Pick<Session, 'progress' | 'signal'>,
): Promise<Float64Array> {
  const firstIntercept = lasso.length - intercepts.length;
  const start = new Float64Array(lasso.length);
  if (fitIntercept) start.set(intercepts, firstIntercept);
  // A heavy penalty on some coordinates would leave the others crawling, so each is measured by its own curvature.
  const steps = ridge.map((ridgeWeight) => 1 / Math.sqrt(1 + ridgeWeight));
  const point = new Float64Array(lasso.length);
  const found = minimise({
    start,
    lasso: lasso.map((lassoWeight, i) => lassoWeight * steps[i]),
    maxIter,
    tolerance: tol / 10,
    evaluate(scaled, gradient) {
      for (let i = 0; i < point.length; i++) point[i] = scaled[i] * steps[i];
      let value = smooth(point, gradient);
      for (let i = 0; i < firstIntercept; i++) {
        value += (ridge[i] * point[i] * point[i]) / 2;
        gradient[i] = (gradient[i] + ridge[i] * point[i]) * steps[i];
      }
      if (!fitIntercept) gradient.fill(0, firstIntercept);
      return value;
    },
    async pause(iteration) {
      session.progress(iteration / maxIter);
      await setImmediate();
      session.signal.throwIfAborted();
    },
  });
  return found.then((scaled) => scaled.map((coefficient, i) => coefficient * steps[i]));
}

function weightedMean({ blocks, weight }: Design, of: (label: number) => number): number {
  let sum = 0;
  for (const { labels, weights } of blocks)
    for (let row = 0; row < labels.length; row++) sum += weights[row] * of(labels[row]);
  return sum / weight;
}

/** The features' covariances, row-major, and their covariances with a label that is centred already. */
function normalEquations({ blocks, weight, centre }: Design): { matrix: Float64Array; target: Float64Array } {
  const size = centre.length;
  const matrix = new Float64Array(size * size);
  const target = new Float64Array(size);
  for (const { vector, labels, weights } of blocks) {
    const { offsets, indices, values } = vector;
    for (let row = 0; row < labels.length; row++) {
      for (let i = offsets[row]; i < offsets[row + 1]; i++) {
        const fraction = (values[i] * weights[row]) / weight;
        target[indices[i]] += fraction * labels[row];
        for (let j = offsets[row]; j <= i; j++) matrix[indices[i] * size + indices[j]] += fraction * values[j];
      }
    }
  }
  for (let i = 0; i < size; i++)
    for (let j = 0; j <= i; j++) matrix[j * size + i] = matrix[i * size + j] -= centre[i] * centre[j];
  return { matrix, target };
}

async function solveNormal(
  design: Design,
  penalty: ReturnType<typeof penalties>,
  settings: Settings,
  session: Pick<Session, 'progress' | 'signal'>,
) {
  const { matrix, target } = normalEquations(design);
  const size = target.length;
  if (penalty.lasso.every((lassoWeight) => lassoWeight === 0)) {
    const exact = Float64Array.from([...target, 0]);
    const penalised = matrix.map((entry, i) => (i % (size + 1) === 0 ? entry + penalty.ridge[i / (size + 1)] : entry));
    if (solveInPlace(penalised, exact.subarray(0, size))) return exact;
  }
  const quadratic = (point: Float64Array, gradient: Float64Array): number => {
    gradient.fill(0);
    for (let i = 0; i < size; i++) gradient[i] = dot(matrix.subarray(i * size, (i + 1) * size), point) - target[i];
    return (dot(gradient, point) - dot(target, point)) / 2;
  };
  return solve(quadratic, penalty, [0], { ...settings, maxIter: NORMAL_ITERATIONS, tol: settings.tol / 1000 }, session);
}

/** Spark divides the penalty by the label's deviation; a `plain` one is as given. Rewrites the design's labels. */
export async function solveLeastSquares(
  design: Design,
  settings: Settings,
  session: Pick<Session, 'progress' | 'signal'>,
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
  const solution = await (units.length <= MAX_NORMAL_FEATURES
    ? solveNormal(design, penalty, settings, session)
    : solve(meanLoss(design, squared, 1), penalty, [0], settings, session));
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
  session: Pick<Session, 'progress' | 'signal'>,
): Promise<LinearFunctions> {
  const unit = weightedMean(design, (label) => label) || 1;
  for (const block of design.blocks) block.labels = block.labels.map((label) => label / unit);
  const units = design.deviation.map(() => 1);
  const loss = meanLoss(design, halfDeviance(power), 1);
  const fitted = unstandardise(design, await solve(loss, penalties(settings, units, 1), [0], settings, session), 1);
  return { ...fitted, interceptVector: [fitted.interceptVector[0] + Math.log(unit)] };
}

/** One output is the log-odds of class 1; more are one for each class. */
export async function solveLogistic(
  design: Design,
  outputs: number,
  settings: Settings,
  session: Pick<Session, 'progress' | 'signal'>,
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
  const fitted = unstandardise(
    design,
    await solve(loss, penalties(settings, units, outputs), intercepts, settings, session),
    outputs,
  );
  const shift = outputs === 1 ? 0 : fitted.interceptVector.reduce((sum, intercept) => sum + intercept) / outputs;
  return { ...fitted, interceptVector: fitted.interceptVector.map((intercept) => intercept - shift) };
}
