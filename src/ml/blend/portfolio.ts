import { randomSequence } from '../random.js';
import type { Problem } from './problem.js';

/** How hard a blend tries. */
export type Effort = 'normal' | 'best';

/** One way to learn. It is fitted once for each fold. */
export interface Candidate {
  name: string;
  /** A `forest` averages trees that do not build on one another. */
  scheme: 'boosting' | 'forest' | 'linear';
  /** Whether the trees mend the linear model's errors, or start from the mean. */
  fromLinear: boolean;
  /** Whether the trees may split on the linear model's score. */
  readsLinear: boolean;
  /** All nodes of a level share one split. */
  symmetric: boolean;
  depth: number;
  rounds: number;
  step: number;
  /** A level tries this many cuts of a feature, at random places. A few make a smooth model, and many a sharp one. */
  cuts: number;
  /** The share of the rows that chooses a tree's splits. */
  rowShare: number;
  /** The share of the features that a level may choose from. */
  featureShare: number;
  /** A feature's gain is moved up or down by at most this share, at random. */
  noise: number;
  /** The L2 penalty on leaf values. */
  lambda: number;
  leafRows: number;
  /** Tells apart the members of one candidate that learn from the same rows. */
  seed?: number;
}

const USUAL: Omit<Candidate, 'name'> = {
  scheme: 'boosting',
  fromLinear: false,
  readsLinear: false,
  symmetric: false,
  depth: 6,
  rounds: 1000,
  step: 0.08,
  cuts: 16,
  rowShare: 0.7,
  featureShare: 0.5,
  noise: 0.3,
  lambda: 1,
  leafRows: 1,
};

const candidate = (name: string, changes: Partial<Candidate>): Candidate => ({ ...USUAL, ...changes, name });

const SYMMETRIC = { symmetric: true, cuts: 32, featureShare: 0.8, noise: 0.5, lambda: 0.5 };
const SMALL_STEPS = { step: 0.03, rounds: 3000 };

/** Chosen one at a time, each for what it added to those before it on the "seen" tables of bench/accuracy.js. */
const NORMAL = [
  candidate('symmetric trees', SYMMETRIC),
  candidate('linear model', { scheme: 'linear', fromLinear: true, rounds: 0 }),
  candidate('deep trees', { depth: 7, cuts: 32, step: 0.06, featureShare: 0.6, noise: 0.6, lambda: 0.5, rounds: 600 }),
  candidate('randomised splits', { readsLinear: true, depth: 5, cuts: 3, lambda: 2, leafRows: 3 }),
  candidate('shallow trees on the linear model', { fromLinear: true, depth: 3, lambda: 3, leafRows: 3 }),
];

const FURTHER = [
  candidate('forest', { scheme: 'forest', readsLinear: true, depth: 8, rounds: 100, lambda: 3, leafRows: 2 }),
  candidate('deep randomised splits', { depth: 8, cuts: 3, featureShare: 0.8, step: 0.05 }),
  candidate('small steps', { ...SMALL_STEPS, cuts: 64, lambda: 0.3 }),
  candidate('symmetric trees, small steps', { ...SYMMETRIC, ...SMALL_STEPS, depth: 7, cuts: 12 }),
  candidate('stumps', { fromLinear: true, depth: 1, cuts: 4, step: 0.15, rounds: 2000 }),
  candidate('shallow trees', { ...SMALL_STEPS, depth: 4, cuts: 32, featureShare: 0.3, leafRows: 10 }),
  candidate('randomised forest', { scheme: 'forest', depth: 8, rounds: 100, cuts: 2, featureShare: 0.8 }),
];

/** What learns the size of another model's errors, from few and noisy rows. */
export const SPREAD = candidate('spread', {
  fromLinear: true,
  depth: 3,
  cuts: 6,
  step: 0.1,
  rounds: 200,
  lambda: 10,
  leafRows: 10,
});

const DRAWN = 48;

function drawn(): Candidate[] {
  const random = randomSequence(1);
  const oneOf = <T>(...values: T[]): T => values[Math.floor(random() * values.length)];
  return Array.from({ length: DRAWN }, (_, i) => {
    const symmetric = random() < 0.4;
    const depth = oneOf(2, 3, 4, 5, 6, 6, 7, 8);
    return candidate(`${symmetric ? 'symmetric trees' : 'trees'} of depth ${depth}, draw ${i + 1}`, {
      symmetric,
      depth,
      fromLinear: random() < 0.25,
      readsLinear: random() < 0.35,
      rounds: 2500,
      step: oneOf(0.025, 0.04, 0.06),
      cuts: oneOf(2, 3, 6, 16, 48),
      rowShare: oneOf(0.4, 0.7, 0.9),
      featureShare: oneOf(0.25, 0.5, 0.8, 1),
      noise: oneOf(0.1, 0.4, 0.8),
      lambda: oneOf(0.1, 0.5, 2, 8),
      leafRows: symmetric ? 1 : oneOf(1, 3, 10, 25),
    });
  });
}

/** With more classes than this the rounds are fewer, which bounds a model's size and time. */
const FEW_CLASSES = 6;
/** A row's leaf has to fit into a byte. */
const DEEPEST = 8;
const LONGEST_STEP = 0.4;
/** A larger table gets longer steps, fewer rounds and a level more for each doubling, and chooses its splits on a sample. */
const MANY_ROWS = 50_000;
/** A label that follows a time this closely has a trend, which trees that start from the mean would cut off. */
const STRONG_TREND = 0.7;

function suited(given: Candidate, problem: Problem): Candidate {
  const { rows, outputs, trend } = problem;
  const size = Math.sqrt(Math.max(1, rows / MANY_ROWS));
  return {
    ...given,
    fromLinear:
      given.fromLinear || (trend !== undefined && trend.correlation >= STRONG_TREND && given.scheme === 'boosting'),
    depth: Math.min(DEEPEST, given.depth + Math.round(2 * Math.log2(size))),
    rounds: Math.ceil(given.rounds / Math.max(1, outputs / FEW_CLASSES) / size),
    step: Math.min(LONGEST_STEP, given.step * Math.sqrt(outputs) * size),
    rowShare: given.rowShare / size,
  };
}

/** In the order in which a budget is spent. The list is the same for every table. */
export function portfolio(effort: Effort, problem: Problem): Candidate[] {
  return (effort === 'best' ? [...NORMAL, ...FURTHER, ...drawn()] : NORMAL)
    .filter(({ scheme }) => scheme !== 'linear' || problem.linearSlots.length > 0)
    .map((each) => suited(each, problem));
}
