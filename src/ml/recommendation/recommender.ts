// What a model that ends in ALS answers to rows that name a user and no item: each user's best items.
import { remembered } from '../../base/maps.js';
import { formatCount, plural, shorten } from '../../base/text.js';
import { numbers, type ColumnStep, type NumberColumn, type TextColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isSameName, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { StringIndexerModel } from '../features/string-indexer.js';
import { doubleField, pairsOf } from '../inputs.js';
import type { Transformer } from '../stage.js';
import type { TrainedModel } from '../trained-model.js';
import { readText } from '../whole-columns.js';
import { ALSModel } from './als.js';
import { heldOutLookup, heldOutOf, type HeldOut } from './held-out.js';

const RANK = 'rank';
/** The ID of a blank user or item. */
const BLANK = '';
/** A server asks with each request, and a model takes time to index its IDs. */
const recommenders = new WeakMap<ALSModel, Recommender | undefined>();

/** A column of the rows that the model is given, and ALS's users or items as that column has them. */
interface Side {
  field: Field;
  ids: string[];
}

/** ALS reads either the column itself, or what a StringIndexer has made of it. */
function sideOf(column: string, ids: string[], stages: readonly Transformer[], inputs: Field[]): Side | undefined {
  const direct = findField(inputs, column);
  if (direct) return { field: direct, ids };
  for (const stage of stages) {
    if (!(stage instanceof StringIndexerModel)) continue;
    const pairs = pairsOf(stage.params, stage.uid);
    const at = pairs.outputs.findIndex((name) => isSameName(name, column));
    const field = at < 0 ? undefined : findField(inputs, pairs.inputs[at]);
    // The index after the last category's is that of the blanks.
    if (field) return { field, ids: ids.map((index) => stage.params.labelsArray[at].at(Number(index)) ?? BLANK) };
  }
  return undefined;
}

export class Recommender {
  private readonly heldOutItems?: (user: string) => Iterable<number>;

  /** `als` has the IDs of the `user` and `item` columns. */
  constructor(
    private readonly als: ALSModel,
    readonly user: Field,
    readonly item: Field,
  ) {
    const { heldOut } = als.params;
    this.heldOutItems = heldOut && heldOutLookup(heldOut);
  }

  isAskedBy(fields: Field[]): boolean {
    return findField(fields, this.user.name) !== undefined && !findField(fields, this.item.name);
  }

  /** The columns of a recommendation. */
  get columns(): string[] {
    return [this.user.name, this.item.name, RANK, this.als.params.predictionCol];
  }

  /** Each user once, in the order in which they first come. */
  usersIn(data: DataFrame): DataFrame {
    const user = quoteName(this.user.name);
    const numbered = `select ${user}, row_number() over () as __braise_at from data`;
    return data.session.sql(`select ${user} from (${numbered}) group by ${user} order by min(__braise_at)`, { data });
  }

  /** A warning, if the model has not seen some of these users. Their IDs may be written otherwise than in training. */
  async warningOn(users: DataFrame): Promise<string | undefined> {
    const { labels } = await readText(users, this.user.name);
    const unseen = labels.filter((id) => !this.als.knows(id));
    if (unseen.length === 0) return undefined;
    return (
      `The model has not seen ${formatCount(unseen.length)} of ${plural(labels.length, 'user')}, ` +
      `such as "${shorten(unseen[0], 40)}". They get the most rated items.`
    );
  }

  /** What is rated in these test rows. A row with a blank rating is no rating. */
  async readHeldOut(rows: DataFrame): Promise<HeldOut> {
    const { ratingCol, items } = this.als.params;
    const rated = findField(await rows.schema(), ratingCol) ? rows.filter(`${quoteName(ratingCol)} is not null`) : rows;
    return heldOutOf(await readText(rated, this.user.name), await readText(rated, this.item.name), items);
  }

  /** The most items that a user can get, where `count` are asked for. */
  longestList(count: number): number {
    return Math.min(count, this.als.params.items.length);
  }

  /** Up to `count` rows for each of these users, the best first. */
  recommend(users: DataFrame, count: number): DataFrame {
    const places = this.longestList(count);
    const item = quoteName(this.item.name);
    return users
      .select(this.user.name, `unnest(range(1, ${places + 1}))::INTEGER as ${RANK}`)
      .withStep(this.als.uid, () => this.fillPlaces(places))
      .filter(`${item} <> '${BLANK}'`)
      .withColumn(this.item.name, `${item}::${this.item.type}`)
      .select(...this.columns);
  }

  private listFor(user: string, count: number): ReturnType<ALSModel['listFor']> {
    const { items } = this.als.params;
    const barred = new Set([BLANK, ...Array.from(this.heldOutItems?.(user) ?? [], (item) => items[item])]);
    const list = this.als.listFor(user, count + barred.size);
    return list.filter(({ item }) => !barred.has(item)).slice(0, count);
  }

  /** Adds the item at each row's rank, as text. It is empty where the user has rated too many to fill that place. */
  private fillPlaces(places: number): ColumnStep {
    return {
      inputs: [
        { name: this.user.name, as: 'text' },
        { name: RANK, as: 'number' },
      ],
      outputs: [{ name: this.item.name, type: 'VARCHAR' }, doubleField(this.als.params.predictionCol)],
      compute: ({ rows, columns }) => {
        const [{ codes, labels: users }, { values: ranks }] = columns as [TextColumn, NumberColumn];
        const items = new Array<string>(rows);
        const ratings = new Float64Array(rows);
        let list: ReturnType<ALSModel['listFor']> = [];
        for (let row = 0; row < rows; row++) {
          const isNextUser = row === 0 || codes[row] !== codes[row - 1];
          if (isNextUser) list = this.listFor(users[codes[row]] ?? BLANK, places);
          const entry = list.at(ranks[row] - 1);
          items[row] = entry?.item ?? BLANK;
          ratings[row] = entry?.rating ?? NaN;
        }
        return [{ kind: 'text', codes: Int32Array.from(items.keys()), labels: items }, numbers(ratings)];
      },
    };
  }
}

function newRecommender(
  { params }: ALSModel,
  stages: readonly Transformer[],
  inputs: Field[],
): Recommender | undefined {
  const user = sideOf(params.userCol, params.users, stages, inputs);
  const item = sideOf(params.itemCol, params.items, stages, inputs);
  if (!user || !item) return undefined;
  return new Recommender(new ALSModel({ ...params, users: user.ids, items: item.ids }), user.field, item.field);
}

/**
 * `inputs` are the columns that the model was trained on. It has no recommender where a later stage, SQL or a custom
 * `score` may change what ALS gets or gives.
 */
export function recommenderOf(model: TrainedModel, inputs: Field[]): Recommender | undefined {
  const { stages } = model;
  const last = stages.at(-1);
  if (!(last instanceof ALSModel) || !model.chain(inputs)) return undefined;
  return remembered(recommenders, last, () => newRecommender(last, stages, inputs));
}

/** The model's recommender, if rows with these `fields` ask for it. */
export function recommenderFor(model: TrainedModel, inputs: Field[], fields: Field[]): Recommender | undefined {
  const recommender = recommenderOf(model, inputs);
  return recommender?.isAskedBy(fields) ? recommender : undefined;
}
