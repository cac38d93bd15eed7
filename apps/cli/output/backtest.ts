import { outcomeOfPeriod } from '../../../src/backtest/verdict.js';
import { formatTable } from '../../../src/base/table.js';
import { formatCount, formatNumber } from '../../../src/base/text.js';
import type { Backtest } from '../../../src/contracts/backtest.js';
import { withWarnings } from './format.js';

const cell = (value: number | null): string => (value === null ? '-' : formatNumber(value));

/** A line for each period. The report and the JSON have the reasons and the warnings. */
export function formatBacktest({ metric, periods }: Backtest): string {
  const rows = periods.map((period) => [
    period.from,
    formatCount(period.rows),
    ...[period.promised, period.live, period.always, period.first].map(cell),
    withWarnings(outcomeOfPeriod(period), period.warnings.length),
  ]);
  return formatTable([
    ['FROM', 'ROWS', `PROMISED ${metric}`, 'LIVE', 'ALWAYS PROMOTE', 'NEVER RETRAIN', 'VERDICT'],
    ...rows,
  ]);
}
