import { randomSequence } from '../random.js';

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
}

export const USUAL: Omit<Candidate, 'name'> = {
  scheme: 'boosting',
  fromLinear: false,
  readsLinear: false,
  symmetric: false,
  depth: 6,
  rounds: 1000,
  step: 0.05,
  cuts: 16,
  rowShare: 0.7,
  featureShare: 0.5,
  noise: 0.3,
  lambda: 3,
  leafRows: 3,
};

const NORMAL: Candidate[] = [
  { ...USUAL, name: 'symmetric trees', symmetric: true },
  { ...USUAL, name: 'linear model', scheme: 'linear', fromLinear: true, rounds: 0 },
];

export function portfolio(effort: Effort): Candidate[] {
  void randomSequence;
  return effort === 'best' ? NORMAL : NORMAL;
}
