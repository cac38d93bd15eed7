// What a person should know of the history that a forecast starts from.
import { BraiseError } from '../../base/errors.js';
import { formatNumber, listNames, plural } from '../../base/text.js';
import { describePeriod, seasonsOf } from './calendar.js';
import { whose } from './history/rows.js';
import { endOf, firstPeriod, lastPeriod, nameOf, type Panel, type Series } from './series.js';

const FREAKS_NAMED = 3;
/** A gap of so many periods, and more than a season, is long. */
const LONG_GAP = 8;
const KEEP = 'train with --set forecast.freaks=keep.';

/** The rows and values that the forecast does not go by. */
export function setAsideNotes(panel: Panel): string[] {
  const { calendar, series, setAside = [], isUnfinished } = panel;
  const last = lastPeriod(panel);
  const freaks = series
    .flatMap((one) => (one.freaks ?? []).map((period) => ({ one, period })))
    .filter(({ period }) => !isUnfinished || period < last)
    .sort((a, b) => b.period - a.period);
  const named = freaks
    .slice(0, FREAKS_NAMED)
    .map(
      ({ one, period }) =>
        `"${formatNumber(one.values[period - one.start])}" in "${describePeriod(calendar, period)}"${whose(one)}`,
    );
  const notes = [...setAside];
  if (isUnfinished && panel.cutShort === last)
    notes.push(
      `Set aside the last period, "${describePeriod(calendar, last)}", since the loaded rows end before it does.`,
    );
  else if (isUnfinished)
    notes.push(
      `Set aside the last period, "${describePeriod(calendar, last)}": it is far lower than the history explains, and may be unfinished. If such a fall is real, ${KEEP}`,
    );
  if (freaks.length > 0)
    notes.push(
      `Set aside ${plural(freaks.length, 'freak value')}${freaks.length > FREAKS_NAMED ? ', the latest' : ''}: ${named.join(', ')}. If such values are real, ${KEEP}`,
    );
  return notes;
}

/** Names a long gap among a series' latest values, since little after it tells where the series stands. */
function lateGapNote({ series, calendar }: Panel): string | undefined {
  const long = Math.max(LONG_GAP, (seasonsOf(calendar).at(0) ?? 0) + 1);
  const gaps = series.flatMap((one) => {
    const end = one.values.findLastIndex(Number.isNaN);
    const start = one.values.subarray(0, end + 1).findLastIndex(Number.isFinite) + 1;
    return end - start >= long - 1 && end >= one.values.length - 2 * long ? { one, start, end } : [];
  });
  if (gaps.length === 0) return undefined;
  const [{ one, start, end }] = gaps;
  const [from, to] = [start, end].map((t) => describePeriod(calendar, one.start + t));
  const others = gaps.length > 1 ? `, and ${gaps.length - 1} more series have such a gap` : '';
  return (
    `The history${whose(one)} has a gap from "${from}" to "${to}"${others}. ` +
    'The forecast goes by the values on both sides of it. If no row means zero, set forecast.gaps=zero.'
  );
}

/** Blank rows at the end are taken for periods to come. Beyond those that bring what is known ahead, that may surprise. */
export function blankEndNote(panel: Panel): string | undefined {
  const { calendar, task, lastRow = -Infinity } = panel;
  const last = lastPeriod(panel);
  const expected = task.knownCols.length > 0 ? task.horizon : 0;
  if (lastRow <= last + expected) return undefined;
  const [end, start, rowsEnd] = [last, last + 1, lastRow].map((period) => describePeriod(calendar, period));
  return (
    `"${task.labelCol}" is blank in all series after ${end}, so the forecast begins at ${start}, though the rows go on to ${rowsEnd}. ` +
    'To forecast later periods, fill in those values, or train with a longer --horizon.'
  );
}

/** A column that often has no value, such as a holiday's name, may well have none ahead. */
function isBlankAhead({ values, known }: Series, column: number): boolean {
  const wasFilled = values.every((value, t) => Number.isNaN(value) || !Number.isNaN(known[column][t]));
  return wasFilled && known[column].subarray(values.length).includes(NaN);
}

/** Warns of what may surprise in a forecast from this history. @throws BraiseError where what is known ahead is missing. */
export function checkHistory(panel: Panel, warn: (message: string) => void): void {
  const { series, calendar, task } = panel;
  const last = lastPeriod(panel);
  const blind = series.find((candidate) => endOf(candidate) === last && candidate.rowsAhead < task.horizon);
  if (blind && task.knownCols.length > 0) {
    const owner = task.seriesCols.length > 0 ? `the series ${nameOf(blind)}` : 'the data';
    throw new BraiseError(
      `The model needs ${listNames(task.knownCols)} for the ${plural(task.horizon, 'period')} after ${describePeriod(calendar, last)}, ` +
        `and ${owner} has rows for ${blind.rowsAhead}. Add those rows, with "${task.labelCol}" blank.`,
    );
  }
  for (const [column, { name }] of panel.known.entries()) {
    const lacking = series.filter((candidate) => endOf(candidate) === last && isBlankAhead(candidate, column));
    if (lacking.length > 0)
      warn(
        `"${name}" is blank in coming periods of ${lacking.length} of ${series.length} series, so those forecasts are rough. Fill it in.`,
      );
  }
  for (const message of [...setAsideNotes(panel), blankEndNote(panel), lateGapNote(panel)]) if (message) warn(message);
  const ended = series.filter((candidate) => endOf(candidate) < last).map(nameOf);
  if (ended.length > 0)
    warn(
      `${ended.length} of ${series.length} series ended before ${describePeriod(calendar, last)}: ${listNames(ended, 5)}. Each is forecast from its own end.`,
    );
  const season = seasonsOf(calendar).at(0) ?? 1;
  // A table without zeros begins each series with its first sale, however much history it has.
  const first = firstPeriod(panel);
  const short = series
    .filter(({ values }) => values.length < season && (task.gaps !== 'counts' || last - first < season))
    .map(nameOf);
  if (short.length > 0)
    warn(
      `${short.length} of ${series.length} series have less history than a season of ${season} periods, so their forecasts are rough. Give all the history that there is.`,
    );
}
