// A forecast is made once, from the history before the period, and judged on the steps that fall within it.
import { transformed, type PeriodFacts, type PeriodJudge } from '../../backtest/period.js';
import type { DataFrame } from '../../data/dataframe.js';
import { namesOf } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { accuracyOf } from '../../ml/forecasting/accuracy.js';
import { outcomeAfter } from '../../ml/forecasting/backtest.js';
import { timeAt } from '../../ml/forecasting/calendar.js';
import type { ForecastModel } from '../../ml/forecasting/forecast-model.js';
import { tableOf } from '../../ml/forecasting/forecast-table.js';
import { endOf, lastPeriod, timeColumns, type Panel } from '../../ml/forecasting/series.js';
import { retrainSettings } from '../../gate/settings.js';
import { forecasterAt } from './stored-model.js';
import { forecastMetric } from './task.js';

async function asRows(
  history: DataFrame,
  model: ForecastModel,
  past: Panel,
  values: Float64Array[],
): Promise<DataFrame> {
  const fields = model.transformSchema(await history.schema());
  const keys = fields.slice(0, past.task.seriesCols.length + timeColumns(past.task).length);
  const { labelCol, predictionCol } = model.params;
  const all = [...keys, ...[labelCol, predictionCol].map((name) => ({ name, type: 'DOUBLE' }))];
  const block = { keys: past.series.map(({ key }) => key), ends: past.series.map(endOf), values };
  const table = history.session.fromRelation(await tableOf(history.session, past, all, [block]));
  return table.filter(`not isnan(${quoteName(labelCol)})`).select(...namesOf(all));
}

export async function periodJudge({ period, atItsEnd }: PeriodFacts): Promise<PeriodJudge> {
  const { scope } = atItsEnd;
  const metric = forecastMetric(retrainSettings(scope.config).metric);
  const history = await transformed(atItsEnd);
  return async ({ objects }) => {
    const model = await forecasterAt(scope.store, objects.model);
    const panel = await model.read(history);
    let origin = lastPeriod(panel);
    while (timeAt(panel.calendar, origin) >= Date.parse(period.from)) origin--;
    const { past, outcome } = outcomeAfter(panel, origin);
    const rows = outcome.actuals.filter(Number.isFinite).length;
    if (rows === 0) return undefined;
    const { forecasts } = await model.predict(past, scope.session.signal);
    return {
      metric,
      value: accuracyOf([{ ...outcome, forecasts }])[metric],
      rows,
      predictions: () => asRows(history, model, past, [outcome.actuals, forecasts]),
    };
  };
}
