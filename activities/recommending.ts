// A scoring run that is asked for each user's best items, and not for a prediction for each row.
import { didYouMean } from '../src/base/text.js';
import type { ConfigProperties } from '../src/config/properties.js';
import { setting } from '../src/config/settings.js';
import type { Connector } from '../src/connectors/connector.js';
import type { DataFrame } from '../src/data/dataframe.js';
import { findField, isSameName, namesOf, type Field } from '../src/data/field.js';
import { recommenderFor, type Recommender } from '../src/ml/recommendation/recommender.js';
import { extrasIn, listLength } from '../src/model/extras.js';
import type { Tables } from '../src/model/fingerprints.js';
import { readUsage } from '../src/model/usage.js';
import { checkResults } from '../src/recipe/check-results.js';
import { Catalog } from '../src/registry/catalog.js';
import { checkScoringByRecipe } from './check-scoring.js';
import { keptRows, openPinned } from './selection.js';
import type { StageContext } from './stage-context.js';

/** Rows that have all that the model reads ask for predictions, and the model need not be opened to tell. */
async function hasAllItReads({ store, pinnedVersion }: StageContext, fields: Field[]): Promise<boolean> {
  const usage = await readUsage(store, pinnedVersion.objects.usage);
  return usage?.reads.every((name) => findField(fields, name)) ?? false;
}

/** The pinned model's recommender, if the transformed rows ask for it. */
export async function askedRecommender(context: StageContext, data: DataFrame): Promise<Recommender | undefined> {
  const fields = await data.schema();
  if (await hasAllItReads(context, fields)) return undefined;
  const { model, inputs } = await openPinned(context);
  return recommenderFor(model, inputs, fields);
}

export function listLengthIn(config: ConfigProperties): number {
  return listLength(extrasIn(config), setting(config, 'score.top'), config);
}

/** A column that was renamed must not turn a job of predictions into one of recommendations unnoticed. */
function noticeRenamedItem(context: StageContext, { user, item }: Recommender, fields: Field[]): void {
  const others = namesOf(fields).filter((name) => !isSameName(name, user.name));
  const hint = didYouMean(item.name, others);
  if (hint)
    context.raise(
      'item column',
      `The data has no column "${item.name}", so each user got recommendations.${hint} Rename it to get a prediction for each row.`,
    );
}

/** Fails before any user is scored if the lists cannot be made or saved. The built-in checks of data are about pairs. */
export async function checkRecommending(
  context: StageContext,
  tables: Tables,
  recommender: Recommender,
): Promise<void> {
  const { config, session, store } = context;
  await checkScoringByRecipe(context, tables);
  const fields = await tables.data.schema();
  noticeRenamedItem(context, recommender, fields);
  const count = listLengthIn(config);
  const listsFor = (rows: DataFrame): DataFrame => recommender.recommend(recommender.usersIn(rows), count);
  await keptRows(context, listsFor(session.empty(fields)));
  await context.outputs.refuseLossAhead(() => Promise.resolve({ columns: recommender.columns }));
  const connect = (id: string): Connector => new Catalog(store).connect(id);
  await checkResults(context, connect, tables.data, (rows) => Promise.resolve(listsFor(rows)), tables.loaded);
}
