// What a person is told of a forecast's data and backtest.
import { formatCount, formatNumber, formatPercent, listNames, plural } from '../../base/text.js';
import { namesOf } from '../../data/field.js';
import type { Assessment, Coverage } from '../../ml/forecasting/assessment.js';
import { describeCalendar, describePeriod, goesByDays, seasonsOf, yearLength } from '../../ml/forecasting/calendar.js';
import { withoutFreaks } from '../../ml/forecasting/freaks.js';
import type { GlobalTrees } from '../../ml/forecasting/global-trees.js';
import { blankEndNote } from '../../ml/forecasting/history-warnings.js';
import { repeats } from '../../ml/forecasting/seasonality.js';
import { firstPeriod, lastPeriod, withoutGaps, type Panel } from '../../ml/forecasting/series.js';

const COUNTS_NOTE =
  'The label has gaps and no zeros, so a period without a row counts as 0 in the series that come near 0. If such periods are unknown, set forecast.gaps=unknown.';

function seasonNotes({ series, calendar }: Panel): string[] {
  const seasons = seasonsOf(calendar);
  return seasons.map((season) => {
    const long = series.filter(({ values }) => values.length >= 2 * season);
    if (long.length === 0) return `No series is long enough to show a season of ${season} periods twice.`;
    const shown = long.filter(({ values }) => repeats(withoutGaps(values, seasons), season));
    return `A season of ${season} periods is clear in ${formatCount(shown.length)} of ${formatCount(series.length)} series.`;
  });
}

export function panelNotes(panel: Panel): string[] {
  const { series, calendar, task } = panel;
  const [from, to] = [firstPeriod(panel), lastPeriod(panel)].map((period) => describePeriod(calendar, period));
  const gaps = series.reduce((sum, { values }) => sum + values.filter(Number.isNaN).length, 0);
  const year = goesByDays(calendar) ? (yearLength(calendar) ?? 0) : 0;
  const isShort = lastPeriod(panel) - firstPeriod(panel) + 1 < 2 * year;
  const remedy = task.gaps === 'zero' ? '' : ' If no row means zero, set forecast.gaps=zero.';
  return [
    `Forecasts ${plural(task.horizon, 'period')} of ${formatCount(series.length)} series. A period is ${describeCalendar(calendar)}, from ${from} to ${to}.`,
    ...seasonNotes(withoutFreaks(panel)),
    ...(task.holidays ? [`Allows for the holidays of ${task.holidays}, and the days around them.`] : []),
    ...(panel.hasRepeatedHours
      ? ['An hour that a clock change repeats counts once, with the mean of its values.']
      : []),
    ...(isShort ? ['With under two years of history, the intervals have not been tried in every season.'] : []),
    ...(task.gaps === 'counts' ? [COUNTS_NOTE] : []),
    ...[blankEndNote(panel) ?? []].flat(),
    ...(gaps > 0 ? [`${plural(gaps, 'period')} without a value count as unknown.${remedy}`] : []),
  ];
}

export function columnNotes({ traits, known }: Panel, trees: GlobalTrees | undefined): string[] {
  const used = namesOf(trees?.traits ?? []);
  const varying = namesOf(traits.filter(({ changesAt }) => changesAt !== undefined));
  return [
    used.length > 0 && `Uses ${listNames(used, 8)}, constant for each series.`,
    trees && known.length > 0 && `Uses ${listNames(namesOf(known), 8)}, known ahead.`,
    !trees &&
      'There is too little history for the trees and the regression, so Theta takes their weight and no other column is used.',
    varying.length > 0 &&
      `Leaves out what varies over time: ${listNames(varying, 8)}. Name those that are known ahead with --known.`,
  ].filter((note) => typeof note === 'string');
}

/** From the worst origin to the best. */
export const rangeOf = ({ spread }: Coverage): string =>
  spread ? `${formatPercent(spread.least)} to ${formatPercent(spread.most)}` : '';

export function backtestNotes({ origins, coverage }: Assessment): string[] {
  if (origins.length === 0) return [];
  const span = origins.length > 1 ? `${origins[0]} to ${origins.at(-1)}` : origins[0];
  const held = coverage.map(
    (one) => `the ${formatPercent(one.level)} interval held ${formatPercent(one.covered)} (${rangeOf(one)})`,
  );
  const tried = plural(coverage.at(0)?.spread?.origins ?? 0, 'origin');
  return [
    `Backtested from ${plural(origins.length, 'origin')} (${span}). The baseline is the seasonal naive forecast.`,
    ...(held.length > 0 ? [`Of the values that came true after ${tried}, ${held.join(', and ')}.`] : []),
  ];
}

/** A clause, if the backtest gives no reason to prefer the model. */
export function lossToNaive({ model, naive }: Assessment): string | undefined {
  const metric = model.MASE === null ? 'WAPE' : 'MASE';
  const error = model[metric];
  const rival = naive[metric];
  if (error === null || rival === null || error < rival) return undefined;
  return `does not beat the seasonal naive forecast: its ${metric} is ${formatNumber(error)}, against ${formatNumber(rival)}`;
}
