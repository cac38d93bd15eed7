import { BraiseError } from '../base/errors.js';
import type { ConfigValues } from '../contracts/values.js';
import type { Direction } from '../evaluation/metrics.js';

// A search as the store holds it, and how its winner is picked. Workers load this without the rest of the library.

/** One value for each thing that is tuned. */
export interface Choice {
  /** By a stage's uid, then by parameter. */
  params: Record<string, Record<string, unknown>>;
  config: ConfigValues;
}

export interface Search {
  choices: Choice[];
  /** 1 stands for a single validation split. */
  folds: number;
  trainRatio: number;
  metric?: string;
  better?: Direction;
}

/** What one fold of one choice scored. */
export interface Trial {
  metric: string;
  better: Direction;
  score: number | null;
  reason?: string;
}

/** Kept with the model version. */
export interface TrialTable {
  metric: string;
  better: Direction;
  /** The winner's position. */
  best: number;
  trials: { params: Record<string, unknown>; scores: (number | null)[]; score: number | null; reason?: string }[];
}

/** Such as `{ 'GBTRegressor.maxDepth': 3, learning_rate: 0.1 }`. */
export function flatChoice({ params, config }: Choice): Record<string, unknown> {
  const own = Object.entries(params).flatMap(([uid, values]) =>
    Object.entries(values).map(([name, value]) => [`${uid}.${name}`, value] as const),
  );
  return { ...Object.fromEntries(own), ...config };
}

/** `results` has each choice's folds in turn. A choice with an undefined fold cannot win, and a tie goes to the first. */
export function rankTrials({ choices, folds }: Search, results: Trial[]): TrialTable {
  const { metric, better } = results[0];
  const trials = choices.map((choice, i) => {
    const own = results.slice(i * folds, (i + 1) * folds);
    const lacking = own.find(({ score }) => score === null);
    const mean = lacking ? null : own.reduce((sum, { score }) => sum + score!, 0) / folds;
    return { params: flatChoice(choice), scores: own.map(({ score }) => score), score: mean, reason: lacking?.reason };
  });
  const defined = trials.flatMap(({ score }) => score ?? []);
  if (defined.length === 0) {
    const reason = trials[0].reason ? `: ${trials[0].reason}` : '';
    throw new BraiseError(
      `No trial can win, because ${metric} is undefined in each${reason}. Tune by another metric, or with fewer folds.`,
    );
  }
  const top = better === 'higher' ? Math.max(...defined) : Math.min(...defined);
  return { metric, better, best: trials.findIndex(({ score }) => score === top), trials };
}
