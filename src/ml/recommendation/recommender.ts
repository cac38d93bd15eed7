// What a model that ends in ALS answers to rows that name a user and no item: each user's best items.
import { remembered } from '../../base/maps.js';
import { numbers, type ColumnStep, type NumberColumn, type TextColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isSameName, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { StringIndexerModel } from '../features/string-indexer.js';
import { doubleField, pairsOf } from '../inputs.js';
import type { Transformer } from '../stage.js';
import type { TrainedModel } from '../trained-model.js';
import { ALSModel } from './als.js';

const RANK = 'rank';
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
    if (field) return { field, ids: ids.map((index) => stage.params.labelsArray[at].at(Number(index)) ?? '') };
  }
  return undefined;
}

export class Recommender {
  constructor(
    private readonly als: ALSModel,
    private readonly user: Field,
    private readonly item: Field,
  ) {}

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

  /** Up to `count` rows for each of these users, the best first. */
  recommend(users: DataFrame, count: number): DataFrame {
    const places = Math.min(count, this.als.params.items.length);
    const item = quoteName(this.item.name);
    return users
      .select(this.user.name, `unnest(range(1, ${places + 1}))::INTEGER as ${RANK}`)
      .withStep(this.als.uid, () => this.fillPlaces(places))
      .filter(`${item} <> ''`)
      .withColumn(this.item.name, `${item}::${this.item.type}`)
      .select(...this.columns);
  }

  /** Adds the item at each row's rank, as text. It is empty where the user has rated too many to fill that place. */
  private fillPlaces(places: number): ColumnStep {
    const { als } = this;
    return {
      inputs: [
        { name: this.user.name, as: 'text' },
        { name: RANK, as: 'number' },
      ],
      outputs: [{ name: this.item.name, type: 'VARCHAR' }, doubleField(als.params.predictionCol)],
      compute: ({ rows, columns }) => {
        const [{ codes, labels: users }, { values: ranks }] = columns as [TextColumn, NumberColumn];
        const items = new Array<string>(rows);
        const ratings = new Float64Array(rows);
        let list: ReturnType<ALSModel['listFor']> = [];
        for (let row = 0; row < rows; row++) {
          const isNextUser = row === 0 || codes[row] !== codes[row - 1];
          if (isNextUser) list = als.listFor(users[codes[row]] ?? '', places);
          const entry = list.at(ranks[row] - 1);
          items[row] = entry?.item ?? '';
          ratings[row] = entry?.rating ?? NaN;
        }
        return [{ kind: 'text', codes: Int32Array.from(items.keys()), labels: items }, numbers(ratings)];
      },
    };
  }
}

function recommenderOf({ params }: ALSModel, stages: readonly Transformer[], inputs: Field[]): Recommender | undefined {
  const user = sideOf(params.userCol, params.users, stages, inputs);
  const item = sideOf(params.itemCol, params.items, stages, inputs);
  if (!user || !item) return undefined;
  return new Recommender(new ALSModel({ ...params, users: user.ids, items: item.ids }), user.field, item.field);
}

/**
 * The model's recommender, if rows with these `fields` ask for it. `inputs` are the columns that it was trained on. There is
 * none where a later stage, SQL or a custom `score` may change what ALS gets or gives.
 */
export function recommenderFor(model: TrainedModel, inputs: Field[], fields: Field[]): Recommender | undefined {
  const { stages } = model;
  const last = stages.at(-1);
  if (!(last instanceof ALSModel) || !model.chain(inputs)) return undefined;
  const recommender = remembered(recommenders, last, () => recommenderOf(last, stages, inputs));
  return recommender?.isAskedBy(fields) ? recommender : undefined;
}
