import { formatNumber, plural } from '../base/text.js';
import type { Backtest } from '../contracts/backtest.js';

/** What a backtest found, in one sentence. */
export function backtestVerdict({ metric, live, always, first, periods }: Backtest): string {
  const all = plural(periods.length, 'retraining');
  const promoted = periods.filter((period) => period.promoted).length;
  if (promoted === 0) return `No model would have gone live in ${all}.`;
  if (live === null)
    return `${promoted} of ${all} would have gone live, but no later row has a label to judge them by.`;
  const blocked = periods.filter((period) => period.blocked).length;
  const without = periods.findIndex((period) => period.promoted);
  const costs = [
    without > 0 && `${plural(without, 'period')} would have had no model`,
    blocked > 0 && `${blocked} would have needed a person`,
  ].filter(Boolean);
  return (
    `With ${promoted} of ${all} promoted, the live ${metric} would have been ${formatNumber(live)}, against ` +
    `${formatNumber(always ?? NaN)} by always promoting and ${formatNumber(first ?? NaN)} by never retraining` +
    `${costs.length > 0 ? `, but ${costs.join(' and ')}` : ''}.`
  );
}

/** Whether the schedule would have run by itself and had a model. */
export function wentSmoothly({ live, periods }: Backtest): boolean {
  return live !== null && !periods.some(({ blocked }) => blocked);
}

export function outcomeOfPeriod({ promoted, blocked }: Backtest['periods'][number]): 'promoted' | 'blocked' | 'held' {
  if (promoted) return 'promoted';
  return blocked ? 'blocked' : 'held';
}
