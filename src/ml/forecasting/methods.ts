import { setImmediate } from 'node:timers/promises';
import { seasonsOf } from './calendar.js';
import { etsForecast } from './ets.js';
import { treeForecasts, type GlobalTrees } from './global-trees.js';
import { seasonalNaive } from './seasonality.js';
import { floorOf, withoutGaps, type Panel } from './series.js';
import { thetaForecast } from './theta.js';

/** Forecasts and weights are always in this order. */
export const METHODS = ['seasonal naive', 'exponential smoothing', 'Theta', 'boosted trees'];

const PAUSE_EVERY_MS = 100;
/** Smoothing has long forgotten what lies further back than this, or than a few seasons. */
const LONGEST_HISTORY = 1000;
/** A year of days is too long a season to give each of its periods an index. The trees see it. */
const YEAR_IN_WEEKS = 52;

/** For each method, each series' coming periods, one series after another. Without trees, Theta stands in for them. */
export async function forecastByMethod(
  panel: Panel,
  trees: GlobalTrees | undefined,
  signal: AbortSignal,
): Promise<Float64Array[]> {
  const { horizon } = panel.task;
  const all = seasonsOf(panel.calendar);
  const season = all.at(0) ?? 1;
  const seasons = all.filter((length) => length !== YEAR_IN_WEEKS * season);
  const [naive, ets, theta] = [0, 1, 2].map(() => new Float64Array(panel.series.length * horizon));
  let pausedAt = performance.now();
  for (const [i, { values }] of panel.series.entries()) {
    const y = withoutGaps(values, season).subarray(-Math.max(LONGEST_HISTORY, 6 * (seasons.at(-1) ?? 1)));
    naive.set(seasonalNaive(y, season, horizon), i * horizon);
    ets.set(etsForecast(y, seasons, horizon), i * horizon);
    theta.set(thetaForecast(y, seasons, horizon), i * horizon);
    if (performance.now() - pausedAt < PAUSE_EVERY_MS) continue;
    await setImmediate();
    signal.throwIfAborted();
    pausedAt = performance.now();
  }
  const floors = panel.series.map(({ values }) => floorOf(values));
  return [naive, ets, theta, trees ? treeForecasts(trees, panel) : theta].map((forecasts) =>
    forecasts.map((value, i) => Math.max(value, floors[Math.floor(i / horizon)])),
  );
}

export function combine(byMethod: Float64Array[], weights: number[]): Float64Array {
  return byMethod[0].map((_, i) => weights.reduce((sum, weight, method) => sum + weight * byMethod[method][i], 0));
}
