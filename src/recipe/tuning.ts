import * as z from 'zod';
import { BraiseError } from '../base/errors.js';
import { formatCount } from '../base/text.js';
import { describeIssues } from '../base/validation.js';
import type { ConfigValue } from '../contracts/values.js';
import { randomSequence } from '../ml/random.js';
import type { Choice, Search } from './search.js';

/** Each is an activity, and one history holds them all. */
const MAX_FITS = 1000;
/** The fewest choices for one round of halving, for two, and so on. The last round still has two or more to compare. */
const HALVING_FROM = [1, 4, 10, 82];

/** The values to try: a list, or for a random search a range. */
export type SearchValues<T = unknown> = readonly T[] | { min: number; max: number; log?: boolean; integer?: boolean };

/**
 * A search for the best parameters. Each candidate is validated within the training rows, by default on 3 folds. A
 * search that needs more than 1,000 fits is refused.
 */
export interface Tuning {
  /** Stage parameters, by the stage's uid: `{ GBTRegressor: { maxDepth: [3, 5] } }`. */
  params?: Record<string, Record<string, SearchValues>>;
  /** Config keys that the pipelines, or a custom `train` and `score`, read. */
  config?: Record<string, SearchValues<string | number | boolean>>;
  /** Tries this many at random, rather than the whole grid. */
  trials?: number;
  /** Tries all on a few of the rows, then the best third on three times as many, and so on up to all rows. */
  halving?: boolean;
  /** The default is 3. */
  folds?: number;
  /** Validates on one split of the training rows, in place of folds. */
  trainRatio?: number;
  /** The default is RMSE, LOG_LOSS, NDCG or SILHOUETTE, as suits the model. */
  metric?: string;
  /** For a metric of your own. */
  better?: 'higher' | 'lower';
  /** Decides which candidates a random search draws. The default is 0. */
  seed?: number;
}

const range = z
  .strictObject({ min: z.number(), max: z.number(), log: z.boolean().optional(), integer: z.boolean().optional() })
  .refine(({ min, max, log }) => min < max && (!log || min > 0), 'min must be below max, and above 0 with log');
const values = z.union(
  [z.array(z.unknown()).min(1), range],
  'Expected a list of values, or a range such as { min: 1, max: 10 }',
);

const schema = z.strictObject({
  params: z.record(z.string(), z.record(z.string(), values)).default({}),
  config: z.record(z.string(), values).default({}),
  trials: z.int().min(1).optional(),
  halving: z.boolean().optional(),
  folds: z.int().min(2).optional(),
  trainRatio: z.number().positive().lt(1).optional(),
  metric: z.string().min(1).max(100).optional(),
  better: z.enum(['higher', 'lower']).optional(),
  seed: z.int().default(0),
});

interface Dimension {
  uid?: string;
  name: string;
  values: z.output<typeof values>;
}

function drawFrom({ values }: Dimension, share: number): unknown {
  if (Array.isArray(values)) return values[Math.floor(share * values.length)];
  const min = values.integer ? Math.ceil(values.min) : values.min;
  const max = values.integer ? Math.floor(values.max) + 1 : values.max;
  const value = values.log ? min * (max / min) ** share : min + share * (max - min);
  return values.integer ? Math.floor(value) : Math.min(max, Math.max(min, Number(value.toPrecision(4))));
}

/** Fewer than `count` where the space has no more. */
function drawDistinct(dimensions: Dimension[], count: number, seed: number): unknown[][] {
  const random = randomSequence(seed);
  const drawn = new Map<string, unknown[]>();
  for (let tries = 0; drawn.size < count && tries < count * 100; tries++) {
    const point = dimensions.map((dimension) => drawFrom(dimension, random()));
    drawn.set(JSON.stringify(point), point);
  }
  return [...drawn.values()];
}

function choiceOf(dimensions: Dimension[], point: unknown[]): Choice {
  const choice: Choice = { params: {}, config: {} };
  dimensions.forEach(({ uid, name }, i) => {
    if (uid === undefined) choice.config[name] = point[i] as ConfigValue;
    else choice.params[uid] = { ...choice.params[uid], [name]: point[i] };
  });
  return choice;
}

/** Spells out what a recipe's `tuning` asks to try. */
export function searchOf(tuning: Tuning): Search {
  const parsed = schema.safeParse(tuning);
  if (!parsed.success)
    throw new BraiseError(`The recipe's tuning is not valid: ${describeIssues(parsed.error.issues, tuning, schema)}`);
  const { params, config, trials, halving, trainRatio, metric, better, seed } = parsed.data;
  if (trainRatio && parsed.data.folds)
    throw new BraiseError("The recipe's tuning has both folds and trainRatio. Keep one.");
  const folds = trainRatio ? 1 : (parsed.data.folds ?? 3);
  const dimensions: Dimension[] = [
    ...Object.entries(params).flatMap(([uid, stageParams]) =>
      Object.entries(stageParams).map(([name, values]) => ({ uid, name, values })),
    ),
    ...Object.entries(config).map(([name, values]) => ({ name, values })),
  ];
  if (dimensions.length === 0)
    throw new BraiseError("The recipe's tuning has nothing to try. Give it params or config.");
  const lists = dimensions.flatMap(({ values }) => (Array.isArray(values) ? [values] : []));
  if (!trials && lists.length < dimensions.length) {
    throw new BraiseError(
      "The recipe's tuning has a range, which only a random search can try. Say how many trials to draw.",
    );
  }
  const fits = folds * (trials ?? lists.reduce((size, list) => size * list.length, 1));
  if (fits > MAX_FITS) {
    throw new BraiseError(
      `The recipe's tuning needs ${formatCount(fits)} fits, and the most is ${formatCount(MAX_FITS)}. Set fewer trials or folds.`,
    );
  }
  const points = trials
    ? drawDistinct(dimensions, trials, seed)
    : lists.reduce<unknown[][]>((grid, list) => grid.flatMap((point) => list.map((value) => [...point, value])), [[]]);
  return {
    choices: points.map((point) => choiceOf(dimensions, point)),
    folds,
    rounds: halving ? HALVING_FROM.filter((least) => points.length >= least).length : undefined,
    trainRatio: trainRatio ?? 1,
    metric,
    better,
  };
}
