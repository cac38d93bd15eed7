// Gives each row its period, so that no series has two rows in one.
import { DAY_MS, HOUR_MS } from '../../../base/durations.js';
import { BraiseError } from '../../../base/errors.js';
import { remembered } from '../../../base/maps.js';
import { listNames, plural } from '../../../base/text.js';
import { isRepeatedSomewhere } from '../../../base/zones.js';
import { WEEK, describeCalendar, describeTime, periodAt, periodLength, timeAt, type Calendar } from '../calendar.js';
import { timeColumns, type ForecastTask } from '../series.js';
import { gapsBetween, median } from '../statistics.js';
import { MOST_OFF, findCalendar, followTimes } from './find-calendar.js';
import { whose, type Group, type Rows } from './rows.js';
import { likelyMeant, setRowAside } from './stray-dates.js';

const MOST_SLIPS = 3;

function newCalendar({ groups, times, style }: Rows, task: ForecastTask, zone?: string): Calendar {
  const column = listNames(timeColumns(task));
  const series = groups.map(({ rows }) => [...new Set(rows.map((row) => times[row]))]);
  if (series.every((seriesTimes) => seriesTimes.length < 2))
    throw new BraiseError(
      `No series has two times in ${column}, so there is no frequency to find. Give more history, or check --series.`,
    );
  const calendar = findCalendar(series, style.unit === 'number', zone);
  if (calendar) return calendar;
  const longest = series.reduce((most, seriesTimes) => (seriesTimes.length > most.length ? seriesTimes : most));
  const gaps = gapsBetween(longest);
  const at = Math.max(0, gaps.findIndex((gap) => gap !== gaps[0]) - 1);
  const example = longest.slice(at, at + 3).map((time) => describeTime(time, style));
  throw new BraiseError(
    `The times in ${column} are not evenly spaced: ${listNames(example)} follow one another. If each row is a period, number the periods from 1. ` +
      'If the rows are events, round their times with date_trunc in a transformer, and add them up.',
  );
}

/** `zone` is that of the table's clocks, where it is known. */
export function calendarOf(rows: Rows, task: ForecastTask, zone?: string, trained?: Calendar): Calendar {
  const { groups, times, style } = rows;
  const given = (): number[] => groups.flatMap((group) => group.rows.map((row) => times[row]));
  const calendar = trained ? followTimes(trained, given(), zone) : newCalendar(rows, task, zone);
  return { ...calendar, written: style.written };
}

function nearestPeriod(calendar: Calendar, time: number): number {
  const guess = Math.round((time - timeAt(calendar, 0)) / periodLength(calendar));
  const distance = (period: number): number => Math.abs(timeAt(calendar, period) - time);
  return [guess - 1, guess, guess + 1].reduce((best, period) => (distance(period) < distance(best) ? period : best));
}

/** A week or month that is dated a little early or late, as for a holiday, keeps its period. Other such rows are set aside. */
function placeOffGrid(rows: Rows, periods: Float64Array, calendar: Calendar): void {
  const left: string[] = [];
  for (const group of rows.groups) {
    const off = group.rows.filter((row) => Number.isNaN(periods[row]));
    if (off.length === 0) continue;
    const taken = new Set(group.rows.map((row) => periods[row]));
    for (const row of off) {
      const nearest =
        calendar.unit !== 'number' && periodLength(calendar) >= WEEK && nearestPeriod(calendar, rows.times[row]);
      if (nearest === false || taken.has(nearest))
        left.push(`"${describeTime(rows.times[row], rows.style)}"${whose(group)}`);
      else taken.add((periods[row] = nearest));
    }
    group.rows = group.rows.filter((row) => !Number.isNaN(periods[row]));
  }
  if (left.length > 0)
    rows.setAside.push(
      `Set aside ${plural(left.length, 'row')} between the periods (${describeCalendar(calendar)}), the first dated ${left[0]}. Mend the dates.`,
    );
}

/** Whether two rows in this period are the hour that the clocks show twice. A reading may be dated by its hour's end. */
function isRepeatedHour(calendar: Calendar, earlier: number, later: number): boolean {
  if (calendar.unit !== 'clock' || calendar.step >= DAY_MS) return false;
  if (calendar.zone) return later !== earlier;
  return (
    isRepeatedSomewhere(earlier) ||
    isRepeatedSomewhere(earlier - calendar.step) ||
    isRepeatedSomewhere(earlier - HOUR_MS)
  );
}

function twinError(rows: Rows, group: Group, row: number): BraiseError {
  return new BraiseError(
    `Two rows${whose(group)} are in the period of "${describeTime(rows.times[row], rows.style)}". ` +
      'Name all the columns that tell series apart with --series, or add such rows up in a transformer.',
  );
}

/** Of two rows in one period, one may be the repeat of a clock change, or have a mistyped date. Any others are refused. */
function settleTwins(rows: Rows, periods: Float64Array, calendar: Calendar): void {
  const { times, labels, style } = rows;
  const repeats = new Map<number, boolean>();
  let slips = 0;
  for (const group of rows.groups) {
    const pairs = group.rows.flatMap((row, i) =>
      periods[row] === periods[group.rows[i - 1]] ? [[group.rows[i - 1], row]] : [],
    );
    if (pairs.length > Math.max(1, group.rows.length / 20)) throw twinError(rows, group, pairs[0][1]);
    for (const [first, second] of pairs) {
      if (remembered(repeats, times[second], () => isRepeatedHour(calendar, times[first], times[second]))) {
        const values = [labels[first], labels[second]].filter((value) => !Number.isNaN(value));
        labels[second] = (values[0] + values[values.length - 1]) / 2;
        group.rows = group.rows.filter((row) => row !== first);
        rows.hasRepeatedHours = true;
        continue;
      }
      const seriesTimes = group.rows.map((row) => times[row]);
      const meant =
        style.unit === 'number' ? undefined : likelyMeant(times[second], seriesTimes, median(gapsBetween(seriesTimes)));
      const isHole =
        meant !== undefined && meant < seriesTimes[seriesTimes.length - 1] && !Number.isNaN(periodAt(calendar, meant));
      if (!isHole || ++slips > MOST_SLIPS) throw twinError(rows, group, second);
      rows.setAside.push(
        `Set aside both rows dated "${describeTime(times[second], style)}"${whose(group)}. One may stand for "${describeTime(meant, style)}", which has none. Mend its date.`,
      );
      labels[first] = NaN;
      periods[second] = periodAt(calendar, meant);
      setRowAside(rows, { group, row: second, meant });
    }
  }
}

/** Each row's period. The rows that have none are taken out of their groups. */
export function periodsOf(rows: Rows, calendar: Calendar, task: ForecastTask): Float64Array {
  const known = new Map<number, number>();
  const periods = new Float64Array(rows.times.length).fill(NaN);
  for (const group of rows.groups)
    for (const row of group.rows)
      periods[row] = remembered(known, rows.times[row], () => periodAt(calendar, rows.times[row]));
  const off = [...known].filter(([, period]) => Number.isNaN(period));
  if (off.length > MOST_OFF * known.size)
    throw new BraiseError(
      `The time "${describeTime(off[0][0], rows.style)}" in ${listNames(timeColumns(task))} is not one of the model's periods (${describeCalendar(calendar)}). ` +
        'Give history like that of training, or train again.',
    );
  placeOffGrid(rows, periods, calendar);
  // Within a repeated hour, the order of the times is not that of the periods.
  for (const group of rows.groups) group.rows.sort((a, b) => periods[a] - periods[b]);
  settleTwins(rows, periods, calendar);
  return periods;
}
