import { BraiseError } from '../base/errors.js';
import type { Row } from '../data/dataframe.js';
import { cannotExplain, type ForecastModel } from '../ml/forecasting/forecast-model.js';
import type { Extras } from '../model/extras.js';
import type { RawTable } from './raw-table.js';
import { frameOf, rowOf, valuesOf, type Scoring } from './scoring.js';

/** A request's history and rows are one table, and the answer is the coming periods of its series. */
export async function forecastRows(
  scoring: Scoring,
  model: ForecastModel,
  table: RawTable,
  { explain, interval }: Extras,
): Promise<Row[]> {
  if (explain !== undefined) throw cannotExplain();
  if (table.cells.length === 0)
    throw new BraiseError('A forecast starts from history. Give the past rows of each series.');
  const { data } = await frameOf(scoring, table.fields, table.cells);
  const forecast = model.forecast(await scoring.shaping.apply(data), interval);
  const names = await forecast.columns();
  const rows = await valuesOf(forecast);
  return rows.map((values) => rowOf(names, values));
}
