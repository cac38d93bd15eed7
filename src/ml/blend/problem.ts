import type { Categories } from '../trees/categories.js';

/** Each fit holds all rows in memory, twice. */
export const MAX_CELLS = 200_000_000;

/** The training rows as every candidate needs them. It is plain data, so that the store can pass it between workers. */
export interface Problem {
  rows: number;
  /** 1, or the number of classes where there are three or more. */
  outputs: number;
  classifies: boolean;
  /** Of a loss with a log link. The scores are then logarithms. */
  power?: number;
  featureNames: string[];
  cuts: number[][];
  categorical: boolean[];
  categories?: Categories[];
  /** Monotone constraints. */
  directions?: number[];
  /** Each feature's rows in turn. */
  bins: Uint8Array;
  /** Positions among the classes, or numbers in the label's units. With a log link, multiples of their mean. */
  labels: Float64Array;
  /** With a mean of 1. */
  weights: Float32Array;
  /** A regression's scores are `(value - centre) / unit`, which 32-bit floats hold well. */
  centre: number;
  unit: number;
  /** Where the feature vector has the linear model's scores, and those scores, row by row. */
  linearSlots: number[];
  linear: Float64Array;
  trend?: Trend;
  foldOfRow: Uint8Array;
  /** How many folds are held out in turn. A large table has further ones, which are only learned from. */
  folds: number;
  byFold?: FoldFeatures[];
  seed: number;
}

/** The feature along which the linear score may go on, with its range in training. */
export interface Trend {
  slot: number;
  first: number;
  last: number;
  /** With the linear score, from 0 to 1. */
  correlation: number;
}

/** What replaces a problem's own while one fold is held out. */
export interface FoldFeatures {
  features: { slot: number; bins: Uint8Array }[];
  linear: Float64Array;
}
