import { scoresOf } from '../../monitor/matches.js';
import { usualMetrics } from '../../evaluation/metrics.js';
import { pickOutcomes, type RegressionOutcomes } from '../../evaluation/outcomes.js';
import type { Judged } from '../../ml/forecasting/bands.js';
import { timeColumns, type Panel } from '../../ml/forecasting/series.js';
import { profileColumn } from '../../model/profile.js';
import { spreadRows, type Summary } from '../../model/summary.js';

const KEPT_ROWS = 10_000;

/** The backtest as test rows, to which `monitor` holds the live forecasts. */
export function summariseForecast({ task, series }: Panel, judged: Judged[], isRewritten: boolean): Summary {
  const { labelCol, seriesCols, horizon } = task;
  const rows = judged.flatMap(({ origin, actuals, forecasts, series: positions }) =>
    Array.from(actuals, (actual, i) => ({
      actual,
      forecast: forecasts[i],
      period: origin + (i % horizon),
      series: positions[Math.floor(i / horizon)],
    })).filter(({ actual }) => !Number.isNaN(actual)),
  );
  const labels = Float64Array.from(rows, ({ actual }) => actual);
  const outcomes: RegressionOutcomes = {
    kind: 'regression',
    labels,
    predictions: Float64Array.from(rows, ({ forecast }) => forecast),
  };
  const kept = spreadRows(rows.length, KEPT_ROWS);
  const values = Array.from(kept, (row) => rows[row].forecast);
  return {
    label: labelCol,
    idColumns: [...seriesCols, ...timeColumns(task)],
    predictions: profileColumn({ name: 'prediction', type: 'DOUBLE' }, { sampled: values.length, values }, true),
    test:
      rows.length === 0
        ? undefined
        : {
            rows: rows.length,
            metrics: scoresOf(usualMetrics(outcomes), outcomes).metrics,
            outcomes: pickOutcomes(outcomes, kept),
            // The errors of one period go together.
            clusters: kept.map((row) => rows[row].period - rows[0].period),
            series: { keys: series.map(({ key }) => key), ofRow: kept.map((row) => rows[row].series) },
            isRewritten,
          },
  };
}
