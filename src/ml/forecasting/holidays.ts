// Which periods are a country's holidays, or lie around them.
import { DAY_MS, HOUR_MS } from '../../base/durations.js';
import { BraiseError } from '../../base/errors.js';
import { groupBy } from '../../base/groups.js';
import { timeOfDay } from '../../base/zones.js';
import { MONTH, WEEK, localTime, periodLength, type Calendar } from './calendar.js';
import { firstPeriod, lastPeriod, type HolidayMarks, type Panel } from './series.js';
import { commonest } from './statistics.js';

/** A day off is felt so many days before and after. */
const DAYS_AROUND = 3;
const YEARS = { first: 1900, last: 2200 };

interface Holiday {
  date: number;
  name: string;
  isDayOff: boolean;
}

/** `place` is a country's code, and may go on to a state's, as in `DE-BY`. */
async function holidaysIn(place: string, years: number[]): Promise<Holiday[]> {
  const { default: Holidays } = await import('date-holidays');
  const [country, state] = place.toUpperCase().split('-') as [string, string?];
  const all = new Holidays();
  const states = Object.keys({ ...all.getStates(country) });
  if (!(country in all.getCountries()) || (state !== undefined && !states.includes(state)))
    throw new BraiseError(
      `Braise knows no holidays for "${place}". Give a country's ISO code, such as US, GB or DE, or that of a state, such as DE-BY.` +
        (states.length > 0 ? ` The states of ${country} are ${states.join(', ')}.` : ''),
    );
  const calendar = new Holidays({ country, state }, { types: ['public', 'bank', 'optional', 'observance'] });
  return years
    .flatMap((year) => calendar.getHolidays(year, 'en'))
    .flatMap(({ date, start, end, name, type }) => {
      const days = Math.max(1, Math.round((end.getTime() - start.getTime()) / DAY_MS));
      const first = Date.parse(date.slice(0, 10));
      return Array.from({ length: days }, (_, day) => ({
        date: first + day * DAY_MS,
        name,
        isDayOff: type === 'public',
      }));
    });
}

/** For each day, the nearest holiday and how many days after it the day is. */
function daysAround(holidays: Holiday[]): Map<number, { holiday: Holiday; after: number }> {
  const days = new Map<number, { holiday: Holiday; after: number }>();
  const daysOff = holidays.filter(({ isDayOff }) => isDayOff);
  for (let away = DAYS_AROUND; away >= 0; away--)
    for (const holiday of away === 0 ? [...holidays, ...daysOff] : daysOff)
      for (const after of [-away, away]) days.set(holiday.date + after * DAY_MS, { holiday, after });
  return days;
}

function marksOfDays(holidays: Holiday[], calendar: Calendar): (period: number) => string[] | undefined {
  const days = daysAround(holidays);
  return (period) => {
    const time = localTime(calendar, period);
    const near = days.get(time - timeOfDay(time));
    if (!near) return undefined;
    const { holiday, after } = near;
    const weekday = new Date(time).getUTCDay();
    const when = `${after} ${weekday % 6 === 0} ${Math.floor(timeOfDay(time) / (2 * HOUR_MS))}`;
    const named = `${when} ${holiday.name}`;
    return holiday.isDayOff ? [when, named, `${when} ${weekday}`] : [named];
  };
}

/** A week's date may be its first day or its last, so a holiday marks the weeks that are dated before and after it. */
function marksOfWeeks(holidays: Holiday[], calendar: Calendar): (period: number) => string[] | undefined {
  const felt = holidays.filter(({ isDayOff, name }) => isDayOff || name === 'Easter Sunday');
  return (period) => {
    const time = localTime(calendar, period);
    const near = felt.filter(({ date }) => Math.abs(date - time) < periodLength(calendar));
    return near.length > 0 ? near.map(({ date, name }) => `${date >= time} ${name}`) : undefined;
  };
}

/** The season has the holidays that keep their month. One that moves marks the month that it came to, and the one that it left. */
function marksOfMonths(holidays: Holiday[], calendar: Calendar): (period: number) => string[] | undefined {
  const months = Math.max(1, calendar.step);
  const placeOf = (time: number): number => Math.floor(new Date(time).getUTCMonth() / months);
  const yearOf = (time: number): number => new Date(time).getUTCFullYear();
  const marks = new Map<string, string[]>();
  for (const [name, dates] of groupBy(holidays, (holiday) => holiday.name)) {
    const usual = commonest(dates.map(({ date }) => placeOf(date)));
    for (const { date } of dates.filter(({ date }) => placeOf(date) !== usual))
      for (const place of [usual, placeOf(date)]) marks.set(`${yearOf(date)} ${place}`, [`${place} ${name}`]);
  }
  return (period) => marks.get(`${yearOf(localTime(calendar, period))} ${placeOf(localTime(calendar, period))}`);
}

function markerFor(length: number): typeof marksOfDays {
  if (length < WEEK) return marksOfDays;
  return length < MONTH ? marksOfWeeks : marksOfMonths;
}

/** For the panel's periods, and a horizon after them. */
export async function holidaysOf(panel: Panel): Promise<HolidayMarks | undefined> {
  const { calendar, task } = panel;
  if (!task.holidays) return undefined;
  if (calendar.unit === 'number')
    throw new BraiseError(`Holidays need dates, and "${task.timeCol}" holds plain numbers. Leave out --holidays.`);
  const first = firstPeriod(panel);
  const last = lastPeriod(panel) + task.horizon;
  const [from, to] = [first, last].map((period) => new Date(localTime(calendar, period)).getUTCFullYear());
  const years = Array.from({ length: to - from + 3 }, (_, i) => from - 1 + i);
  const holidays = await holidaysIn(
    task.holidays,
    years.filter((year) => year >= YEARS.first && year <= YEARS.last),
  );
  const marksAt = markerFor(periodLength(calendar))(holidays, calendar);
  const marks: HolidayMarks = {};
  for (let period = first; period <= last; period++) {
    const found = marksAt(period);
    if (found) marks[period] = found;
  }
  return marks;
}
