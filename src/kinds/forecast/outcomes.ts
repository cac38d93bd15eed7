// Outcomes come as the history did, and are read in the same way.
import type { DataFrame } from '../../data/dataframe.js';
import { findField, requireFields } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import { stacked } from '../../ml/forecasting/history/side-by-side.js';
import { timeColumns, type ForecastTask, type Series } from '../../ml/forecasting/series.js';
import type { Summary } from '../../model/summary.js';
import type { ModelVersion } from '../../registry/model-version.js';
import type { Store } from '../../store/store.js';
import type { BacktestRecord } from './record.js';
import { forecasterAt } from './stored-model.js';

/** The keys of the series that were 0 at times in the backtest. */
async function seriesWithZeros(store: Store, { objects }: ModelVersion, horizon: number): Promise<Series['key'][]> {
  if (!objects.backtest || !objects.summary) return [];
  const { judged } = await store.getValue<BacktestRecord>(objects.backtest);
  const keys = (await store.getValue<Summary>(objects.summary)).test?.series?.keys ?? [];
  const positions = judged.flatMap(({ series, actuals }) =>
    [...series].filter((_, i) => actuals.subarray(i * horizon, (i + 1) * horizon).includes(0)),
  );
  return [...new Set(positions)].map((position) => keys[position]);
}

/** Adds a row of 0 for each of these series, at each time of the outcomes for which it has none. */
async function withZeros(outcomes: DataFrame, task: ForecastTask, keys: Series['key'][]): Promise<DataFrame> {
  const fields = requireFields(await outcomes.schema(), task.seriesCols, 'Monitoring');
  const listOf = (i: number): string => keys.map((key) => (key[i] === null ? 'null' : quoteText(key[i]))).join();
  const series = fields.map(
    ({ name, type }, i) => `try_cast(unnest([${listOf(i)}]::VARCHAR[]) as ${type}) as ${quoteName(name)}`,
  );
  const times = timeColumns(task).map(quoteName);
  const ids = [...task.seriesCols.map(quoteName), ...times].join();
  const label = quoteName(task.labelCol);
  return outcomes.session.sql(
    `select * from outcomes union all by name
     select *, 0 as ${label} from (
       select ${ids} from (select ${series.join()}), (select distinct ${times.join()} from outcomes where ${label} is not null)
       except select ${ids} from outcomes)`,
    { outcomes },
  );
}

/** With numbers for a label that has a unit, a row for each series that stands in a column, and zeros where no row means zero. */
export async function asForecast(store: Store, version: ModelVersion, outcomes: DataFrame): Promise<DataFrame> {
  const { params } = await forecasterAt(store, version.objects.model);
  const { wideCols, labelCol, gaps, seriesCols, horizon } = params;
  const fields = await outcomes.schema();
  if (!(wideCols ?? [labelCol]).some((name) => findField(fields, name))) return outcomes;
  const rows = await stacked(outcomes, params);
  const lacksZeros = (gaps === 'zero' || gaps === 'counts') && seriesCols.length > 0;
  const keys = lacksZeros ? await seriesWithZeros(store, version, horizon) : [];
  return keys.length > 0 ? withZeros(rows, params, keys) : rows;
}
