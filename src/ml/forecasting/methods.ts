import { setImmediate } from 'node:timers/promises';
import { arimaForecast } from './arima.js';
import { seasonsOf, shortSeasons, yearLength } from './calendar.js';
import { etsForecast } from './ets.js';
import { globalForecasts, type GlobalTrees } from './global-trees.js';
import { withoutHolidays } from './holiday-effects.js';
import { robustForecast } from './robust-smoothing.js';
import { seasonalNaive } from './seasonality.js';
import { floorOf, withoutGaps, type Panel } from './series.js';
import { thetaForecast } from './theta.js';

/** Forecasts and weights are always in this order. A stored model may have weights for the first four only. */
export const METHODS = [
  'seasonal naive',
  'exponential smoothing',
  'Theta',
  'boosted trees',
  'ARIMA',
  'robust smoothing',
  'linear regression',
];

const PAUSE_EVERY_MS = 100;
/** Smoothing has long forgotten what lies further back than this, or than a few seasons. */
const LONGEST_HISTORY = 1000;
/** That is six years of days, for the wave over the year. */
const LONGEST_FOR_WAVES = 2200;

/** For each method, each series' coming periods, one series after another. Without trees, Theta stands in for both global methods. */
export async function forecastByMethod(
  given: Panel,
  fitted: GlobalTrees | undefined,
  signal: AbortSignal,
): Promise<Float64Array[]> {
  const { panel, restore } = withoutHolidays(given);
  const { horizon } = panel.task;
  const seasons = shortSeasons(panel.calendar);
  const [naive, ets, theta, arima, robust] = [0, 1, 2, 3, 4].map(() => new Float64Array(panel.series.length * horizon));
  let pausedAt = performance.now();
  for (const [i, { values }] of panel.series.entries()) {
    const filled = withoutGaps(values, seasonsOf(panel.calendar));
    const [recent, long] = [LONGEST_HISTORY, LONGEST_FOR_WAVES].map((most) =>
      filled.subarray(-Math.max(most, 6 * (seasons.at(-1) ?? 1))),
    );
    const at = i * horizon;
    // The baseline knows nothing of holidays.
    naive.set(seasonalNaive(withoutGaps(given.series[i].values, seasons), seasons.at(0) ?? 1, horizon), at);
    ets.set(etsForecast(recent, seasons, horizon), at);
    theta.set(thetaForecast(recent, seasons, horizon), at);
    arima.set(arimaForecast(long, seasons, horizon), at);
    robust.set(robustForecast(long, seasons, horizon, yearLength(panel.calendar)), at);
    if (performance.now() - pausedAt < PAUSE_EVERY_MS) continue;
    await setImmediate();
    signal.throwIfAborted();
    pausedAt = performance.now();
  }
  const { trees = theta, linear = theta } = fitted ? globalForecasts(fitted, panel) : {};
  const floors = given.series.map(({ values }) => floorOf(values));
  return [naive, ...[ets, theta, trees, arima, robust, linear].map(restore)].map((forecasts) =>
    forecasts.map((value, i) => Math.max(value, floors[Math.floor(i / horizon)])),
  );
}
