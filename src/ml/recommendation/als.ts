import { setImmediate } from 'node:timers/promises';
import * as z from 'zod';
import { once } from '../../base/once.js';
import { numbers, type ColumnStep, type TextColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { noLabelledRows, readLabels } from '../examples.js';
import { columnName, doubleField, requireNumeric } from '../inputs.js';
import type { Learner, LearnerTraits } from '../learner.js';
import { solveInPlace } from '../linear/cholesky.js';
import { randomSequence } from '../random.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { mapText, positionsOf, readText } from '../whole-columns.js';
import type { HeldOut } from './held-out.js';

/** The parameters of `ALS`. */
const schema = z.strictObject({
  userCol: columnName.default('user'),
  itemCol: columnName.default('item'),
  ratingCol: columnName.default('rating'),
  predictionCol: columnName.default('prediction'),
  rank: z.int().min(1).max(1000).default(10),
  maxIter: z.int().min(1).default(10),
  regParam: z.number().min(0).default(0.1),
  /** Takes ratings as counts of use, each giving a confidence of 1 + alpha × rating. */
  implicitPrefs: z.boolean().default(false),
  alpha: z.number().min(0).default(1),
  /** What an unseen user or item gets: the mean rating (0 for implicit preferences), or a blank. */
  coldStartStrategy: z.enum(['mean', 'nan']).default('mean'),
  seed: z.int().default(0),
});

/** The parameters, with their defaults filled in. */
type Params = z.output<typeof schema>;

/** For each user its items and their ratings, or the other way round. */
interface Ratings {
  offsets: Int32Array;
  others: Int32Array;
  values: Float64Array;
}

function groupBy(side: TextColumn, other: TextColumn, ratings: Float64Array, rows: Int32Array): Ratings {
  const offsets = new Int32Array(side.labels.length + 1);
  for (const row of rows) offsets[side.codes[row] + 1]++;
  for (let i = 1; i < offsets.length; i++) offsets[i] += offsets[i - 1];
  const next = offsets.slice();
  const others = new Int32Array(rows.length);
  const values = new Float64Array(rows.length);
  for (const row of rows) {
    const at = next[side.codes[row]]++;
    others[at] = other.codes[row];
    values[at] = ratings[row];
  }
  return { offsets, others, values };
}

/** Leaves out the IDs that none of `rows` has. */
function narrowed({ codes, labels }: TextColumn, rows: Int32Array): TextColumn {
  const used = new Map<number, number>();
  for (const row of rows) if (!used.has(codes[row])) used.set(codes[row], used.size);
  return {
    kind: 'text',
    codes: codes.map((code) => used.get(code) ?? -1),
    labels: [...used.keys()].map((code) => labels[code]),
  };
}

/** Ratings that each item gets besides its own, spread evenly over all users. */
interface Prior {
  ratings: number;
  value: number;
}

/** Where the factors explain nothing, an item's prior is worth this many ratings. */
const MOST_PRIOR_RATINGS = 20;

function dot(a: Float64Array, aAt: number, b: Float64Array, bAt: number, length: number): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += a[aAt + i] * b[bAt + i];
  return sum;
}

/**
 * An item with one good rating would top every list. So each item is drawn towards the mean rating, the more so
 * the more of the ratings' variance the factors leave unexplained.
 */
function priorFor(byUser: Ratings, users: Float64Array, items: Float64Array, rank: number, mean: number): Prior {
  const { offsets, others, values } = byUser;
  let unexplained = 0;
  let variance = 0;
  for (let user = 0; user < offsets.length - 1; user++) {
    for (let r = offsets[user]; r < offsets[user + 1]; r++) {
      unexplained += (values[r] - dot(users, user * rank, items, others[r] * rank, rank)) ** 2;
      variance += (values[r] - mean) ** 2;
    }
  }
  return { ratings: MOST_PRIOR_RATINGS * (variance > 0 ? Math.min(1, unexplained / variance) : 0), value: mean };
}

/** The best factors of one side, given the other's. As in Spark, the penalty grows with the number of ratings. */
function solveSide(
  { offsets, others, values }: Ratings,
  fixed: Float64Array,
  { rank, regParam, implicitPrefs, alpha }: Params,
  prior?: Prior,
): Float64Array {
  const addOuter = (into: Float64Array, at: number, weight: number): void => {
    for (let i = 0; i < rank; i++)
      for (let j = 0; j <= i; j++) into[i * rank + j] += weight * fixed[at + i] * fixed[at + j];
  };
  const shared = new Float64Array(rank * rank);
  const matrix = new Float64Array(rank * rank);
  if (implicitPrefs) for (let at = 0; at < fixed.length; at += rank) addOuter(shared, at, 1);
  const sharedTarget = new Float64Array(rank);
  if (prior) {
    const weight = prior.ratings / (fixed.length / rank);
    for (let at = 0; at < fixed.length; at += rank) {
      addOuter(shared, at, weight);
      for (let i = 0; i < rank; i++) sharedTarget[i] += weight * prior.value * fixed[at + i];
    }
  }
  const factors = new Float64Array((offsets.length - 1) * rank);
  for (let id = 0; id < offsets.length - 1; id++) {
    const target = factors.subarray(id * rank, (id + 1) * rank);
    matrix.set(shared);
    target.set(sharedTarget);
    let counted = 0;
    for (let r = offsets[id]; r < offsets[id + 1]; r++) {
      const weight = implicitPrefs ? alpha * Math.abs(values[r]) : 1;
      addOuter(matrix, others[r] * rank, weight);
      if (implicitPrefs && values[r] <= 0) continue;
      for (let i = 0; i < rank; i++)
        target[i] += (implicitPrefs ? 1 + weight : values[r]) * fixed[others[r] * rank + i];
      counted++;
    }
    // The tiny share keeps the system solvable with no penalty and fewer ratings than factors.
    let trace = 0;
    for (let i = 0; i < rank; i++) trace += matrix[i * (rank + 1)];
    for (let i = 0; i < rank; i++) matrix[i * (rank + 1)] += regParam * counted + 1e-10 * trace;
    if (!solveInPlace(matrix, target)) target.fill(0);
  }
  return factors;
}

/** Matrix factorisation by alternating least squares. Users and items may be numbers or text. */
export class ALS extends Estimator<Params> {
  constructor(params: ParamsOf<typeof schema> = {}) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] {
    const { userCol, itemCol, ratingCol, predictionCol } = this.params;
    requireFields(fields, [userCol, itemCol], this.uid);
    requireNumeric(fields, [ratingCol], `${this.uid}'s ratingCol`);
    return appendFields(fields, [doubleField(predictionCol)], this.uid);
  }

  async fit(dataset: DataFrame): Promise<ALSModel> {
    this.transformSchema(await dataset.schema());
    const { userCol, itemCol, ratingCol, rank, maxIter, implicitPrefs, seed } = this.params;
    const { labels: ratings } = await readLabels(dataset, ratingCol, false, this.uid);
    const ids = [await readText(dataset, userCol), await readText(dataset, itemCol)];
    const rows = Int32Array.from(ratings.keys()).filter(
      (row) => !Number.isNaN(ratings[row]) && ids.every(({ codes }) => codes[row] >= 0),
    );
    if (rows.length === 0) throw noLabelledRows(this.uid, `${userCol}", "${itemCol}" or "${ratingCol}`, ratings.length);
    const [users, items] = ids.map((column) => narrowed(column, rows));
    const byUser = groupBy(users, items, ratings, rows);
    const byItem = groupBy(items, users, ratings, rows);
    const labelMean = byUser.values.reduce((sum, value) => sum + value) / rows.length;

    const random = randomSequence(seed);
    let userFactors: Float64Array = Float64Array.from(
      { length: users.labels.length * rank },
      () => random() / Math.sqrt(rank),
    );
    let itemFactors: Float64Array = new Float64Array();
    for (let iteration = 0; iteration < maxIter; iteration++) {
      dataset.session.progress(iteration / maxIter);
      await setImmediate();
      // With implicit preferences, all the users who have not used an item already weigh on it.
      const prior =
        iteration === 0 || implicitPrefs ? undefined : priorFor(byUser, userFactors, itemFactors, rank, labelMean);
      itemFactors = solveSide(byItem, userFactors, this.params, prior);
      userFactors = solveSide(byUser, itemFactors, this.params);
    }
    return new ALSModel({
      ...this.params,
      uid: this.uid,
      labelCol: ratingCol,
      labelMean,
      users: users.labels,
      items: items.labels,
      userFactors,
      itemFactors,
      rated: { offsets: byUser.offsets, items: byUser.others },
    });
  }
}

/** Predicts a user's rating of an item from their factors. An unseen user or item follows `coldStartStrategy`. */
export class ALSModel
  extends ColumnModel<
    Params & {
      labelCol: string;
      labelMean: number;
      users: string[];
      items: string[];
      userFactors: Float64Array;
      itemFactors: Float64Array;
      rated: { offsets: Int32Array; items: Int32Array };
      /** @internal Where the model was not refitted: what was rated in the test rows. The metrics must not know it. */
      heldOut?: HeldOut;
    }
  >
  implements Learner
{
  private readonly positions = once(() => [positionsOf(this.params.users), positionsOf(this.params.items)]);

  get traits(): LearnerTraits {
    const { userCol, itemCol, predictionCol, labelCol, labelMean, implicitPrefs } = this.params;
    const outcomes: LearnerTraits['outcomes'] = implicitPrefs ? ['ranking'] : ['regression', 'ranking'];
    return { reads: [userCol, itemCol], predictionCol, rowsOut: 'same', outcomes, labelCol, labelMean };
  }

  private affinity(user: number, item: number): number {
    const { rank, userFactors, itemFactors } = this.params;
    return dot(userFactors, user * rank, itemFactors, item * rank, rank);
  }

  /** The best items that the user had not rated in training, with their IDs as text. An unseen user gets none. */
  recommend(user: string | number | bigint, count: number): { item: string; rating: number }[] {
    const { items, rated } = this.params;
    const userIndex = this.positions()[0].get(String(user));
    if (userIndex === undefined || count < 1) return [];
    const known = new Set(rated.items.subarray(rated.offsets[userIndex], rated.offsets[userIndex + 1]));
    const best: { item: string; rating: number }[] = [];
    const keepBest = (): void => void best.sort((a, b) => b.rating - a.rating).splice(count);
    // Most items fall short of the last one kept, and cost only their product.
    let toBeat = -Infinity;
    for (let item = 0; item < items.length; item++) {
      const rating = this.affinity(userIndex, item);
      if (rating <= toBeat || known.has(item)) continue;
      best.push({ item: items[item], rating });
      if (best.length < 2 * count) continue;
      keepBest();
      toBeat = best[best.length - 1].rating;
    }
    keepBest();
    return best;
  }

  private readonly byPopularity = once(() => {
    const counts = new Int32Array(this.params.items.length);
    for (const item of this.params.rated.items) counts[item]++;
    return [...counts.keys()].sort((a, b) => counts[b] - counts[a]);
  });

  /** @internal The most rated items that the user had not rated in training. */
  mostPopular(user: string, count: number): string[] {
    const { items, rated } = this.params;
    const userIndex = this.positions()[0].get(user);
    const known = new Set(
      userIndex === undefined ? [] : rated.items.subarray(rated.offsets[userIndex], rated.offsets[userIndex + 1]),
    );
    const unrated = this.byPopularity()
      .slice(0, count + known.size)
      .filter((item) => !known.has(item));
    return unrated.slice(0, count).map((item) => items[item]);
  }

  /** What a pair with an unseen user or item is predicted to be. */
  private get coldStart(): number {
    const { coldStartStrategy, implicitPrefs, labelMean } = this.params;
    if (coldStartStrategy === 'nan') return NaN;
    return implicitPrefs ? 0 : labelMean;
  }

  /** @internal */
  knows(user: string): boolean {
    return this.positions()[0].has(user);
  }

  /** @internal The list that scoring gives and that the metrics judge. An unseen user gets the most rated items. */
  listFor(user: string, count: number): { item: string; rating: number }[] {
    if (this.knows(user)) return this.recommend(user, count);
    return this.mostPopular(user, count).map((item) => ({ item, rating: this.coldStart }));
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { userCol, itemCol, predictionCol } = this.params;
    requireFields(fields, [userCol, itemCol], this.uid);
    const { coldStart } = this;
    return {
      inputs: [userCol, itemCol].map((name) => ({ name, as: 'text' })),
      outputs: [doubleField(predictionCol)],
      compute: ({ columns }) => {
        const [users, items] = this.positions().map((known, i) =>
          mapText(columns[i] as TextColumn, (id) => known.get(id) ?? -1, -1),
        );
        return [
          numbers(users.map((user, row) => (user < 0 || items[row] < 0 ? coldStart : this.affinity(user, items[row])))),
        ];
      },
    };
  }
}
