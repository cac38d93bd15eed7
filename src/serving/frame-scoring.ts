// The general way: one request at a time goes through the recipe's code, as a table does in a run.
import { groupBy } from '../base/groups.js';
import { numbers } from '../data/columns.js';
import { DataFrame, type Row } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { persist } from '../data/persist.js';
import { attachNumbers } from '../data/plan.js';
import { listen } from '../ml/messages.js';
import { recommenderFor } from '../ml/recommendation/recommender.js';
import { checkScorable, scoreBeside } from '../model/name-clashes.js';
import type { RowDependence } from '../model/probe.js';
import { formatJson } from './json.js';
import { needsHistory, type Dependence } from './needs-history.js';
import { ORIGIN, cannotTellApart, originsOf, readOrigins, type Origins } from './origins.js';
import type { RawTable } from './raw-table.js';
import { recommendTo } from './recommending.js';
import type { ScoreRequest } from './requests.js';
import { frameOf, jsonRows, rowOf, valuesOf, type LoadedScorer, type Answer } from './scoring.js';

/** Rows, and where each came from if that is known. */
interface Traced {
  data: DataFrame;
  origins?: Origins;
}

async function stored({ session }: LoadedScorer, data: DataFrame): Promise<DataFrame> {
  return session.fromLayout(await persist(session.database, await data.relation()));
}

function withOrigins(data: DataFrame, origins: Origins): DataFrame {
  const batch = { rows: origins.length, columns: [numbers(Float64Array.from(origins))] };
  return new DataFrame(data.session, async () =>
    attachNumbers(data.session.database, await data.plan(), [ORIGIN], batch),
  );
}

/** Leaves out the history, as `--where` would. */
async function withoutHistory(
  scoring: LoadedScorer,
  { data, origins }: Required<Traced>,
  history: number,
): Promise<Traced> {
  const picked = withOrigins(data, origins).filter(`${ORIGIN.name} >= ${history}`).drop(ORIGIN.name);
  return { data: await stored(scoring, picked), origins: origins.filter((origin) => origin >= history) };
}

async function askedRows(scoring: LoadedScorer, { data, origins }: Traced, history: number): Promise<Traced> {
  if (history === 0) return { data, origins };
  if (!origins) throw cannotTellApart('The transformer');
  return withoutHistory(scoring, { data, origins }, history);
}

async function applyModel({ model, inputs }: LoadedScorer, data: DataFrame): Promise<DataFrame> {
  await checkScorable(model, inputs, data);
  return scoreBeside(model, inputs, data, () => undefined);
}

/** A recipe's own `score` may sort rows, and then their origins are no longer known by position. */
async function inOrder(
  scoring: LoadedScorer,
  { data, origins }: Traced,
  scored: DataFrame,
  mayReorder: boolean,
): Promise<Traced> {
  if (origins?.length === 1 || scoring.model.chain(scoring.inputs)) return { data: scored, origins };
  const after = await scored.schema();
  const shared = (await data.schema()).filter(({ name, type }) => findField(after, name)?.type === type);
  const kept = await stored(scoring, scored);
  if (!origins || shared.length === 0) return { data: kept };
  const keys = await jsonRows(data, shared);
  const waiting = groupBy(keys.keys(), (at) => keys[at]);
  const found = (await jsonRows(kept, shared)).flatMap((key) => waiting.get(key)?.shift() ?? []);
  if (found.length === (await kept.count()) || !mayReorder)
    return { data: kept, origins: found.map((at) => origins[at]) };
  // The model has changed values as well as the order. A number on each row could change them further, so this run gives only the order.
  const numbered = await applyModel(scoring, withOrigins(data, origins))
    .then(readOrigins)
    .catch(() => undefined);
  return { data: kept, origins: numbered };
}

async function scoreShaped(
  scoring: LoadedScorer,
  { data, origins }: Traced,
  history: number,
  found: RowDependence,
): Promise<Traced> {
  const mayReorder = found.sorts === true || found.across !== undefined;
  if (history === 0) return inOrder(scoring, { data, origins }, await applyModel(scoring, data), mayReorder);
  if (!origins) throw cannotTellApart('The transformer');
  if (!found.across) return scoreShaped(scoring, await withoutHistory(scoring, { data, origins }, history), 0, found);
  // Here it is the model that needs the history.
  const scored = await stored(scoring, await applyModel(scoring, withOrigins(data, origins)));
  const after = await readOrigins(scored);
  if (!after) throw cannotTellApart('A stage of the model');
  return withoutHistory(scoring, { data: scored.drop(ORIGIN.name), origins: after }, history);
}

/** The rows in the order of the request. A value that only passed through is given back as it came. */
async function answerOf(table: RawTable, given: DataFrame, { data, origins }: Traced): Promise<Row[]> {
  const names = await data.columns();
  const rows = await valuesOf(data);
  if (origins?.length !== rows.length) return rows.map((values) => rowOf(names, values));
  const typed = await valuesOf(given);
  const sources = names.map((name) => table.fields.findIndex((field) => field === findField(table.fields, name)));
  const asGiven = (values: unknown[], origin: number): unknown[] =>
    values.map((value, i) => {
      const isPassed = sources[i] >= 0 && origin >= 0 && formatJson(typed[origin][sources[i]]) === formatJson(value);
      return isPassed ? table.given[sources[i]][origin] : value;
    });
  const traced = rows.map((values, at) => ({ origin: origins[at], row: rowOf(names, asGiven(values, origins[at])) }));
  const rank = (origin: number): number => (origin < 0 ? table.cells.length : origin);
  return traced.sort((a, b) => rank(a.origin) - rank(b.origin)).map(({ row }) => row);
}

/** A few rows of the history decide such an answer, so it comes with all that a run would warn of. */
async function forecastFrom(
  scoring: LoadedScorer,
  table: RawTable,
  given: DataFrame,
  shaped: DataFrame,
): Promise<Answer> {
  const history = (await scoring.afterTransformer?.(given, shaped)) ?? shaped;
  const warnings = await scoring.checkHistory(history);
  listen(scoring.session, { warning: (message) => warnings.push(message) });
  try {
    return { rows: await answerOf(table, given, { data: await applyModel(scoring, history) }), warnings };
  } finally {
    listen(scoring.session, { warning: () => undefined });
  }
}

/** For a model that gives other rows than it gets, a request's history and rows are one table. */
async function scoreAsOneTable(scoring: LoadedScorer, table: RawTable, asOf?: Date): Promise<Answer> {
  const { shaping, cases } = scoring;
  const { data } = await frameOf(scoring, table.fields, table.cells);
  const shaped = await shaping.apply(data);
  if (!cases) return forecastFrom(scoring, table, data, await stored(scoring, shaped));
  const scored = await applyModel(scoring, await stored(scoring, await cases.make(shaped, asOf)));
  return { rows: await answerOf(table, data, { data: scored.drop(...cases.features) }) };
}

/** Where the request has a history, the transformer and the model may look across rows. */
export async function scoreFrame(
  scoring: LoadedScorer,
  table: RawTable,
  request: ScoreRequest,
  dependence: Dependence,
): Promise<Answer> {
  const { session, shaping, model, inputs } = scoring;
  if (!model.keepsRows || scoring.cases) return scoreAsOneTable(scoring, table, request.asOf);
  const hasHistory = request.history !== undefined;
  const found = await dependence.ofModel(table);
  if (found.across && !hasHistory) throw needsHistory('The model', `it ${found.across}`);
  const { data: given, file } = await frameOf(scoring, table.fields, table.cells);

  const queries = new Set<string>();
  const { shaped, data } = await session.database.watching({ read: (query) => queries.add(query) }, async () => {
    const shaped = await shaping.apply(given);
    queries.add((await shaped.relation()).query);
    return { shaped, data: await stored(scoring, shaped) };
  });
  if (!hasHistory && !shaping.isIdle) await dependence.requireRowByRow(table, { file, queries });

  const origins = await originsOf(scoring, table, { given, shaped, stored: data });
  const recommender = recommenderFor(model, inputs, await data.schema());
  if (recommender) {
    const users = await askedRows(scoring, { data, origins }, table.history);
    return recommendTo(scoring, recommender, users.data, request);
  }
  const scored = await scoreShaped(scoring, { data, origins }, table.history, found);
  return { rows: await answerOf(table, given, scored) };
}
