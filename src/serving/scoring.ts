import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame, Row } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import { persistWhole } from '../data/persist.js';
import { readable } from '../data/plan.js';
import { quoteName, quoteText } from '../data/sql.js';
import type { TrainedModel } from '../ml/trained-model.js';
import type { RowDependence } from '../model/probe.js';
import type { Profile } from '../model/profile.js';
import { parseLooseJson } from './json.js';
import type { Cell } from './raw-columns.js';
import { cellsQuery } from './raw-table.js';
import type { ServingSession } from './serving-session.js';
import type { Shaping } from './shaping.js';

/** All that scoring raw rows takes. */
export interface LoadedScorer {
  session: ServingSession;
  shaping: Shaping;
  model: TrainedModel;
  config: ConfigProperties;
  /** The columns that the model was trained on, after the transformer. */
  inputs: Field[];
  profile?: Profile;
  /** What training found out about the model's own code. */
  probed?: RowDependence;
  afterTransformer?(loaded: DataFrame, data: DataFrame): Promise<DataFrame> | undefined;
  /** The findings of the kind's own checks, on the rows that a model forecasts from. */
  checkHistory(rows: DataFrame): Promise<string[]>;
  /** For a model of events: how the shaped rows become cases, and which of their columns no answer has. */
  cases?: { make(events: DataFrame, asOf?: Date): Promise<DataFrame>; features: string[] };
}

export interface Answer {
  rows: Row[];
  /** Of values that the model never saw, took for a blank, or read with another decimal mark, and of a forecast's history. Absent where there are none. */
  warnings?: string[];
  /** The rows are each user's best items, and not one for each row that was given. */
  recommends?: true;
}

/** The rows as a run's transformer would get them: in a checkpoint's `file`. */
export async function frameOf(
  { session }: LoadedScorer,
  fields: Field[],
  cells: Cell[][],
): Promise<{ data: DataFrame; file: string }> {
  const query = cellsQuery(fields, quoteText(JSON.stringify(cells)));
  const layout = await persistWhole(session.database, { query, fields });
  return { data: session.fromLayout(layout), file: layout.groups[0][0].file };
}

/** Each row's values, as the text of a JSON array. */
export async function jsonRows(data: DataFrame, fields?: Field[]): Promise<string[]> {
  const { database } = data.session;
  const relation = await data.relation();
  const query = `select ${jsonOf(fields ?? relation.fields)} from (${await readable(database, relation)})`;
  return (await database.textRows(query)).flat().filter((json) => json !== null);
}

/** Each row's values, as an answer gives them. */
export async function valuesOf(data: DataFrame): Promise<unknown[][]> {
  return parseLooseJson(`[${(await jsonRows(data)).join()}]`) as unknown[][];
}

/** SQL for a row's values as a file of JSON would hold them. */
export function jsonOf(fields: Field[]): string {
  return `json_array(${fields.map(({ name }) => quoteName(name)).join(', ')})::VARCHAR`;
}

export function rowOf(names: string[], values: unknown[]): Row {
  return Object.fromEntries(names.map((name, i) => [name, values[i]]));
}
