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
  /** More than 1 for successive halving. */
  rounds?: number;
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
  /** The share of the rows that it learned from, where that was not all. */
  share?: number;
}

/** Kept with the model version. */
export interface TrialTable {
  metric: string;
  better: Direction;
  /** The winner's position. */
  best: number;
  /** A trial with a `share` was stopped early. */
  trials: ({ params: Record<string, unknown>; scores: (number | null)[] } & Pick<
    Trial,
    'score' | 'reason' | 'share'
  >)[];
}

/** Such as `{ 'GBTRegressor.maxDepth': 3, learning_rate: 0.1 }`. */
function flatChoice({ params, config }: Choice): Record<string, unknown> {
  const stageParams = Object.entries(params).flatMap(([uid, values]) =>
    Object.entries(values).map(([name, value]) => [`${uid}.${name}`, value] as const),
  );
  return { ...Object.fromEntries(stageParams), ...config };
}

/** The trials' positions. One that went further comes before one that was stopped, whatever they scored. */
export function bestFirst({ better, trials }: Pick<TrialTable, 'better' | 'trials'>): number[] {
  // Trials without a score have no reach, so they are compared only with one another, and tie.
  const lossOf = (i: number): number => (better === 'higher' ? -1 : 1) * (trials[i].score ?? 0);
  const reachOf = (i: number): number => (trials[i].score === null ? 0 : (trials[i].share ?? 1));
  return [...trials.keys()].sort((a, b) => reachOf(b) - reachOf(a) || lossOf(a) - lossOf(b));
}

/** `results` has each choice's folds in turn. A choice with an undefined fold cannot win, and a tie goes to the first. */
export function rankTrials({ choices, folds }: Search, results: Trial[]): TrialTable {
  const { metric, better } = results[0];
  const trials = choices.map((choice, i) => {
    const foldResults = results.slice(i * folds, (i + 1) * folds);
    const lacking = foldResults.find(({ score }) => score === null);
    const scores = foldResults.map(({ score }) => score);
    const mean = scores.every((score) => score !== null) ? scores.reduce((sum, score) => sum + score, 0) / folds : null;
    return { params: flatChoice(choice), scores, score: mean, reason: lacking?.reason, share: foldResults[0].share };
  });
  if (trials.every(({ score }) => score === null)) {
    const reason = trials[0].reason ? `: ${trials[0].reason}` : '';
    throw new BraiseError(
      `No trial can win, because ${metric} is undefined in each${reason}. Tune by another metric, or with fewer folds.`,
    );
  }
  return { metric, better, best: bestFirst({ better, trials })[0], trials };
}
