// What a version keeps of its backtest, for the gate and the report.
import type { Assessment } from '../../ml/forecasting/assessment.js';
import type { Judged } from '../../ml/forecasting/bands.js';
import { shortSeasons, timeAt } from '../../ml/forecasting/calendar.js';
import type { ForecastModel } from '../../ml/forecasting/forecast-model.js';
import type { Block } from '../../ml/forecasting/forecast-table.js';
import { blanked, withoutFreaks } from '../../ml/forecasting/freaks.js';
import { endOf, lastPeriod, nameOf, withoutGaps, type Panel } from '../../ml/forecasting/series.js';

export const DRAWN_LEVEL = 0.8;
const WORST_DRAWN = 3;
const HORIZONS_DRAWN = 8;

/** The end of a history, and the forecast after it. */
export interface Outlook {
  name: string;
  hasDates: boolean;
  history: { time: number; value: number }[];
  forecast: { time: number; value: number; low?: number; high?: number }[];
}

export interface BacktestRecord {
  assessment: Assessment;
  judged: Judged[];
  /** The total, and then the worst series. */
  outlooks: Outlook[];
}

export async function outlooksOf(
  model: ForecastModel,
  panel: Panel,
  assessment: Assessment,
  signal: AbortSignal,
): Promise<Outlook[]> {
  const { calendar, series, task } = panel;
  const { horizon } = task;
  const seasons = shortSeasons(calendar);
  const drawn = Math.max(HORIZONS_DRAWN * horizon, 2 * (seasons.at(0) ?? 1));
  const { bands, levels = [] } = model.params;
  const ofAll = series.length > 1 ? levels.slice(-1) : [];
  const hasBands = bands && ofAll.every((level) => level.bands);
  const [ofSeries, total] = await model.blocksOf(panel, signal, ofAll, hasBands ? DRAWN_LEVEL : undefined);
  const outlook = (name: string, past: Float64Array, { ends, values }: Block, i: number): Outlook => ({
    name,
    hasDates: calendar.unit !== 'number',
    history: Array.from(past, (value, t) => ({ time: timeAt(calendar, ends[i] - past.length + 1 + t), value })).filter(
      ({ value }) => !Number.isNaN(value),
    ),
    forecast: Array.from({ length: horizon }, (_, step) => {
      const [value, low, high] = values.map((column) => column[i * horizon + step]);
      return { time: timeAt(calendar, ends[i] + 1 + step), value, low, high };
    }),
  });
  const worst = assessment.bySeries.slice(0, WORST_DRAWN).map(({ name }) => {
    const i = series.findIndex((one) => nameOf(one) === name);
    return outlook(name || task.labelCol, blanked(series[i]).subarray(-drawn), ofSeries, i);
  });
  if (ofAll.length === 0) return worst;

  const last = lastPeriod(panel);
  const current = withoutFreaks(panel).series.filter((one) => endOf(one) === last);
  const histories = current.map(({ values }) => withoutGaps(values, seasons).subarray(-drawn));
  const length = histories.reduce((longest, history) => Math.max(longest, history.length), 0);
  const past = new Float64Array(length).map((_, t) =>
    histories.reduce((sum, history) => sum + (history.at(t - length) ?? 0), 0),
  );
  return [outlook('Total', past, total, 0), ...worst];
}
