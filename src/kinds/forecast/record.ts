// What a version keeps of its backtest, for the gate and the report.
import type { Assessment } from '../../ml/forecasting/assessment.js';
import { boundsOf, fitBands, type Judged } from '../../ml/forecasting/bands.js';
import { seasonsOf, timeAt } from '../../ml/forecasting/calendar.js';
import type { ForecastModel } from '../../ml/forecasting/forecast-model.js';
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

/** The sum of some series' backtests, as that of one. Errors offset each other, so bands cannot simply be added. */
function summed(judged: Judged, members: Set<number>, horizon: number): Judged {
  const sum = (values: Float64Array): Float64Array =>
    new Float64Array(horizon).map((_, step) =>
      judged.series.reduce((total, series, i) => {
        const at = i * horizon + step;
        return members.has(series) && !Number.isNaN(judged.actuals[at]) ? total + values[at] : total;
      }, 0),
    );
  return { ...judged, actuals: sum(judged.actuals), forecasts: sum(judged.forecasts), bandScales: Float64Array.of(1) };
}

export async function outlooksOf(
  model: ForecastModel,
  panel: Panel,
  { assessment, judged }: Omit<BacktestRecord, 'outlooks'>,
  signal: AbortSignal,
): Promise<Outlook[]> {
  const { calendar, series, task } = panel;
  const { horizon } = task;
  const season = seasonsOf(calendar).at(0) ?? 1;
  const drawn = Math.max(HORIZONS_DRAWN * horizon, 2 * season);
  const forecasts = await model.predict(panel, signal);
  const outlook = (
    name: string,
    end: number,
    past: Float64Array,
    ahead: Float64Array,
    bounds?: ReturnType<typeof boundsOf>,
  ): Outlook => ({
    name,
    hasDates: calendar.unit !== 'number',
    history: Array.from(past, (value, i) => ({ time: timeAt(calendar, end - past.length + 1 + i), value })).filter(
      ({ value }) => !Number.isNaN(value),
    ),
    forecast: Array.from(ahead, (value, i) => ({
      time: timeAt(calendar, end + 1 + i),
      value,
      low: bounds?.low[i],
      high: bounds?.high[i],
    })),
  });
  const aheadOf = (i: number): Float64Array => forecasts.subarray(i * horizon, (i + 1) * horizon);
  const worst = assessment.bySeries.slice(0, WORST_DRAWN).map(({ name }) => {
    const i = series.findIndex((one) => nameOf(one) === name);
    const bounds = model.params.bands && model.bounds({ ...panel, series: [series[i]] }, aheadOf(i), DRAWN_LEVEL);
    return outlook(name || task.labelCol, endOf(series[i]), series[i].values.subarray(-drawn), aheadOf(i), bounds);
  });
  if (series.length === 1) return worst;

  const last = lastPeriod(panel);
  const current = [...series.keys()].filter((i) => endOf(series[i]) === last);
  const histories = current.map((i) => withoutGaps(series[i].values, season).subarray(-drawn));
  const length = histories.reduce((longest, history) => Math.max(longest, history.length), 0);
  const past = new Float64Array(length).map((_, t) =>
    histories.reduce((sum, history) => sum + (history.at(t - length) ?? 0), 0),
  );
  const ahead = new Float64Array(horizon).map((_, step) => current.reduce((sum, i) => sum + aheadOf(i)[step], 0));
  const bands = fitBands(
    judged.map((backtest) => summed(backtest, new Set(current), horizon)),
    horizon,
  );
  const bounds =
    bands &&
    boundsOf(bands, DRAWN_LEVEL, {
      forecasts: ahead,
      bandScales: Float64Array.of(1),
      floors: Float64Array.of(-Infinity),
    });
  return [outlook('Total', last, past, ahead, bounds), ...worst];
}
