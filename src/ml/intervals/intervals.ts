// Conformal intervals. Small trees learn how large the errors are, and the errors in that unit say how wide to go.
import { binInto } from '../blend/bins.js';
import { fitMember, type MemberHooks } from '../blend/member.js';
import { SPREAD } from '../blend/portfolio.js';
import type { Problem } from '../blend/problem.js';
import type { Blended } from '../blend/scores.js';
import { blendBags, judgeBags, outOfFoldScores } from '../blend/selection.js';
import { foldOf } from '../random.js';
import { CATEGORY_CUTS, MAX_BINS, chooseCuts } from '../trees/cuts.js';

export const FEWEST_ROWS = 10;
const FOLDS = 4;
/** As a share of the mean error. It keeps the logarithm of a tiny error from pulling the trees down. */
const ERROR_FLOOR = 0.25;
/** As a share of that floor. */
const LEAST_SPREAD = 0.2;
const CHECKED_LEVELS = [0.5, 0.8, 0.9, 0.95];

/** A column that the widths may depend on. It is one of the transformer's, so that a refit leaves the intervals valid. */
export interface IntervalInput {
  name: string;
  /** For text, the commonest values. */
  categories?: string[];
}

export interface Intervals {
  predictionCol: string;
  inputs: IntervalInput[];
  /** The logarithm of the error's size, from the inputs, the prediction and `trend`. */
  spread: Blended;
  /** What was added to each size before that logarithm. */
  floor: number;
  /** Errors often grow as a power of the prediction: `intercept + power × ln(|prediction| + offset)`. */
  trend: { intercept: number; power: number; offset: number };
  /** The test rows' errors, each in units of a spread that did not learn from it, in order. */
  errors: Float64Array;
  /** No test row's label was below 0. */
  isNeverNegative: boolean;
}

export interface Coverage {
  level: number;
  covered: number;
  meanWidth: number;
}

export function trendOf({ intercept, power, offset }: Intervals['trend'], predictions: Float64Array): Float64Array {
  return predictions.map((prediction) => intercept + power * Math.log(Math.abs(prediction) + offset));
}

/** The size of error that a score stands for. The floor comes off again, or all rows would get much the same width. */
export function spreadOf(score: number, floor: number): number {
  return Math.max(Math.exp(score) - floor, LEAST_SPREAD * floor);
}

const mean = (values: Float64Array): number => values.reduce((sum, value) => sum + value / values.length, 0);

function fitTrend(predictions: Float64Array, sizes: Float64Array): Intervals['trend'] {
  const offset = 0.1 * mean(predictions.map(Math.abs)) || 1;
  const logs = trendOf({ intercept: 0, power: 1, offset }, predictions);
  const centre = mean(logs);
  const variance = mean(logs.map((log) => (log - centre) ** 2));
  const power = variance > 1e-12 ? mean(logs.map((log, row) => (log - centre) * sizes[row])) / variance : 0;
  return { intercept: mean(sizes) - power * centre, power, offset };
}

/** A row and its copies share a number, and so a fold. Otherwise the trees would know each error from its copy. */
function unitsOf(labels: Float64Array, predictions: Float64Array): Int32Array {
  const numbers = new Map<string, number>();
  const units = Int32Array.from(labels, (label, row) => {
    const key = `${label} ${predictions[row]}`;
    return numbers.get(key) ?? numbers.set(key, numbers.size).size - 1;
  });
  return numbers.size >= FEWEST_ROWS ? units : units.map((_, row) => row);
}

function problemOf(slots: Float64Array[], categorical: boolean[], labels: Float64Array, units: Int32Array): Problem {
  const rows = labels.length;
  const cuts = slots.map((values, f) => (categorical[f] ? CATEGORY_CUTS : chooseCuts(values.slice(), MAX_BINS)));
  const bins = new Uint8Array(rows * slots.length);
  slots.forEach((values, f) => binInto(values, cuts[f], bins, f * rows, 1));
  return {
    rows,
    outputs: 1,
    classifies: false,
    featureNames: [],
    cuts,
    categorical,
    bins,
    labels,
    weights: new Float32Array(rows).fill(1),
    centre: mean(labels),
    unit: 1,
    linearSlots: [slots.length - 1],
    linear: slots[slots.length - 1],
    foldOfRow: Uint8Array.from(units, (unit) => foldOf(unit, FOLDS, 0)),
    folds: FOLDS,
    seed: 0,
  };
}

/** The value below which a new error falls with this chance, among `sorted` ones. Undefined where they are too few to say. */
function conformalQuantile(sorted: Float64Array, chance: number): number | undefined {
  const rank = chance * (sorted.length + 1) - 1;
  if (rank < -1e-9 || rank > sorted.length - 1 + 1e-9) return undefined;
  const below = Math.max(0, Math.min(sorted.length - 2, Math.floor(rank)));
  return sorted[below] + (rank - below) * (sorted[below + 1] - sorted[below]);
}

/** How many spreads below and above the prediction the interval ends. Too few errors for two tails serve as one. */
export function reachOf(errors: Float64Array, level: number): [below: number, above: number] | undefined {
  const [low, high] = [(1 - level) / 2, (1 + level) / 2].map((chance) => conformalQuantile(errors, chance));
  if (low !== undefined && high !== undefined && low <= 0 && high >= 0) return [-low, high];
  const size = conformalQuantile(errors.map(Math.abs).sort(), Math.max(level, 1 / errors.length));
  return size === undefined ? undefined : [size, size];
}

/** Each half of the rows is covered by what the other half's errors say. */
function coverageOf(errors: Float64Array, spreads: Float64Array, units: Int32Array): Coverage[] {
  const halves = [0, 1].map((half) => errors.filter((_, row) => foldOf(units[row], 2, 1) !== half).sort());
  return CHECKED_LEVELS.flatMap((level) => {
    const reaches = halves.map((halfErrors) => reachOf(halfErrors, level));
    if (!reaches.every((reach) => reach !== undefined)) return [];
    const reachAt = (row: number): [number, number] => reaches[foldOf(units[row], 2, 1)];
    const covered = mean(errors.map((error, row) => Number(error >= -reachAt(row)[0] && error <= reachAt(row)[1])));
    return {
      level,
      covered,
      meanWidth: mean(spreads.map((spread, row) => spread * (reachAt(row)[0] + reachAt(row)[1]))),
    };
  });
}

export interface TestedRows {
  predictionCol: string;
  labels: Float64Array;
  predictions: Float64Array;
  inputs: (IntervalInput & { values: Float64Array })[];
}

/** The rows must be ones that the model did not learn from, each with a label and a prediction. */
export async function fitIntervals(
  { predictionCol, labels, predictions, inputs }: TestedRows,
  hooks: MemberHooks,
): Promise<{ intervals: Intervals; coverage: Coverage[] }> {
  const residuals = labels.map((label, row) => label - predictions[row]);
  const floor = ERROR_FLOOR * mean(residuals.map(Math.abs)) || Number.EPSILON;
  const sizes = residuals.map((residual) => Math.log(Math.abs(residual) + floor));
  const trend = fitTrend(predictions, sizes);
  const slots = [...inputs.map(({ values }) => values), predictions, trendOf(trend, predictions)];
  const units = unitsOf(labels, predictions);
  const problem = problemOf(
    slots,
    slots.map((_, f) => inputs[f]?.categories !== undefined),
    sizes,
    units,
  );
  const members = [];
  for (let fold = 0; fold < FOLDS; fold++) {
    const member = await fitMember(problem, { candidate: SPREAD, fold }, hooks);
    if (!member) throw new Error('A fit without a deadline gave no trees.');
    members.push(member);
  }
  const bag = { name: SPREAD.name, members };
  const {
    base,
    cuts,
    categorical,
    members: trees,
    slope,
    linear,
  } = blendBags(problem, [bag], judgeBags(problem, [bag]).choice);
  const spreads = outOfFoldScores(problem, bag).map((score) => spreadOf(problem.centre + score, floor));
  const errors = residuals.map((residual, row) => residual / spreads[row]);
  const intervals = {
    predictionCol,
    inputs: inputs.map(({ name, categories }) => ({ name, categories })),
    spread: { base, cuts, categorical, members: trees, slope, linear },
    floor,
    trend,
    errors: errors.slice().sort(),
    isNeverNegative: labels.every((label) => label >= 0),
  };
  return { intervals, coverage: coverageOf(errors, spreads, units) };
}
