// A linear regression on the trees' lags, for all series. It carries a trend or a season on where trees draw steps.
import { groupBy } from '../../base/groups.js';
import { dot, ridge } from './ridge.js';
import { mean } from './series.js';

const MOST_EXAMPLES = 4000;
const PENALTY = 150;
const ROUNDS = 3;
/** In units of a series' movement. */
const LARGEST_LAG = 30;

/** The lags' coefficients, for each group of steps. */
export type GlobalLinear = Float64Array[];

export interface LinearExample {
  step: number;
  lags: number[];
  label: number;
}

/** The first steps each have a regression of their own, and later ones share. */
export const stepGroup = (step: number): number => Math.floor(Math.log(step) / Math.log(1.7));

const rowOf = (lags: number[]): number[] => [
  1,
  ...lags.map((lag) => Math.max(-LARGEST_LAG, Math.min(LARGEST_LAG, lag || 0))),
];

/** By reweighting, the regression comes near the least absolute errors. */
function regress(all: LinearExample[]): Float64Array {
  const stride = Math.ceil(all.length / MOST_EXAMPLES);
  const examples = all.filter((_, i) => i % stride === 0);
  const rows = examples.map(({ lags }) => rowOf(lags));
  const labels = examples.map(({ label }) => label);
  const small = mean(labels.map(Math.abs)) / 3 || 1;
  const penalties = rows[0].map(() => PENALTY);
  let coefficients: Float64Array = new Float64Array(penalties.length);
  for (let round = 0; round < ROUNDS; round++) {
    const weights = rows.map((row, i) => 1 / Math.max(small, Math.abs(labels[i] - dot(coefficients, row))));
    coefficients = ridge(rows, labels, penalties, weights);
  }
  return coefficients;
}

export function fitLinear(examples: LinearExample[], horizon: number): GlobalLinear {
  const groups = groupBy(examples, ({ step }) => stepGroup(step));
  return Array.from({ length: stepGroup(horizon) + 1 }, (_, group) => {
    const inGroup = groups.get(group);
    return inGroup ? regress(inGroup) : new Float64Array(0);
  });
}

export const linearCorrection = (linear: GlobalLinear, step: number, lags: number[]): number =>
  dot(linear[stepGroup(step)], rowOf(lags));
