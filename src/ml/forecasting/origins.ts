// The past periods from which a backtest forecasts.
import { yearLength } from './calendar.js';
import { endOf, type Panel } from './series.js';
import { median } from './statistics.js';

const ORIGINS = { fewest: 3, most: 8 };
/** Few series get more origins, until each step has about this many errors. */
const ERRORS_PER_STEP = 80;
const EXTRAS = { fewest: 12, most: 40, forecasts: 1500 };
/** The extras reach back over a year or so many horizons, but leave the usual series this share of its history. */
const REACH = { horizons: 24, left: 0.45 };

/** `extras` are further periods to forecast from, so that weights and intervals rest on all seasons and many shocks. */
export interface Origin {
  period: number;
  extras?: number[];
}

/**
 * Earliest first. They lie a horizon apart, so that each one's outcome is known by the next, and leave the usual series
 * half its history. There is none where it is hardly longer than the horizon.
 */
export function chooseOrigins({ series, calendar, task: { horizon } }: Panel, wanted?: number): Origin[] {
  const end = median(series.map(endOf));
  const length = median(series.filter((candidate) => endOf(candidate) >= end).map(({ start }) => end - start + 1));
  const usual = Math.max(ORIGINS.fewest, Math.min(ORIGINS.most, Math.ceil(ERRORS_PER_STEP / series.length)));
  const possible = Math.floor((length - 2) / horizon);
  const count = Math.max(
    0,
    Math.min(possible, wanted ?? Math.min(usual, Math.max(1, Math.floor(length / 2 / horizon)))),
  );
  const periods = Array.from({ length: count }, (_, i) => end - (count - i) * horizon);

  const farthest = Math.min((1 - REACH.left) * length, Math.max(REACH.horizons * horizon, yearLength(calendar) ?? 0));
  const reach = Math.max(count * horizon, wanted ? 0 : farthest);
  const extraCount = Math.max(EXTRAS.fewest, Math.min(EXTRAS.most, Math.ceil(EXTRAS.forecasts / series.length)));
  const spread = Array.from({ length: extraCount }, (_, i) => end - Math.ceil((reach * (i + 0.5)) / extraCount));
  const extras = [...new Set(spread)].filter((extra) => !periods.includes(extra));
  const isNear = (extra: number, i: number): boolean => (i === 0 || extra > periods[i]) && extra < periods[i] + horizon;
  return periods.map((period, i) => ({ period, extras: extras.filter((extra) => isNear(extra, i)) }));
}
