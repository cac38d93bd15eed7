import { expect, test } from 'vitest';
import { parseZonedTime } from '../../../../src/base/dates.js';
import { describeCalendar, periodAt, seasonsOf, timeAt } from '../../../../src/ml/forecasting/calendar.js';
import { findCalendar } from '../../../../src/ml/forecasting/history/find-calendar.js';

const range = (count, at) => Array.from({ length: count }, (_, i) => at(i));
const days = range(40, (i) => Date.UTC(2024, 0, 1 + i));
const dayOf = (time) => new Date(time).getUTCDay();
const isOpen = (time) =>
  dayOf(time) % 6 !== 0 && new Date(time).getUTCHours() >= 9 && new Date(time).getUTCHours() < 17;

test.each([
  ['15 minutes', [96, 672], range(50, (i) => Date.UTC(2024, 0, 1, 0, 15 * i))],
  ['1 hour', [24, 168], range(400, (i) => Date.UTC(2024, 0, 1, i))],
  ['1 hour, 40 times a week', [8, 40], range(505, (i) => Date.UTC(2024, 0, 1, i + 9)).filter(isOpen)],
  ['1 day', [7, 364], days],
  ['1 day, on weekdays only', [5, 260], days.slice(0, 36).filter((time) => dayOf(time) % 6 !== 0)],
  ['1 day, 6 times a week', [6, 312], days.slice(0, 36).filter((time) => dayOf(time) !== 0)],
  ['1 week', [52], range(9, (i) => Date.UTC(1969, 11, 5 + 7 * i))],
  ['1 month', [12], range(9, (i) => Date.UTC(2023, i, 15))],
  ['1 month, at month ends', [12], range(9, (i) => Date.UTC(2023, 6 + i, 0))],
  ['3 months, at month ends', [4], range(9, (i) => Date.UTC(2023, 3 * i, 0))],
  ['1 year', [], range(9, (i) => Date.UTC(1965 + i, 0))],
])('finds periods of %s despite a gap, and the next time', (description, seasons, times) => {
  const calendar = findCalendar([times.slice(0, -1).toSpliced(3, 1)], false);
  expect([describeCalendar(calendar), seasonsOf(calendar)]).toEqual([description, seasons]);
  expect(timeAt(calendar, periodAt(calendar, times.at(-2)) + 1)).toBe(times.at(-1));
  expect(periodAt(calendar, times[0] + 1000)).toBeNaN();
});

test('a closed day is no period', () => {
  const calendar = findCalendar([days.filter((time) => dayOf(time) % 6 !== 0)], false);
  expect(
    days
      .filter((time) => Number.isNaN(periodAt(calendar, time)))
      .map(dayOf)
      .slice(0, 3),
  ).toEqual([6, 0, 6]);
});

test('weeks with one stray day are not taken for days', () => {
  const weeks = range(30, (i) => Date.UTC(2024, 0, 5 + 7 * i + (i === 9 ? 1 : 0)));
  expect(describeCalendar(findCalendar([weeks], false))).toBe('1 week');
});

test.each([
  ['1 day', 'Europe/Berlin', '00:00', range(400, (i) => Date.UTC(2023, 2, 1 + i))],
  ['1 day', 'Europe/London', '00:00', range(100, (i) => Date.UTC(2023, 11, 25 + i))],
  ['1 day', 'Pacific/Auckland', '00:00', range(300, (i) => Date.UTC(2024, 0, 1 + i))],
  ['1 day, on weekdays only', 'America/New_York', '16:00', range(320, (i) => Date.UTC(2024, 0, 1 + i))],
  ['1 week', 'Australia/Sydney', '00:00', range(95, (i) => Date.UTC(2023, 0, 2 + 7 * i))],
  ['1 month', 'Europe/Berlin', '00:00', range(28, (i) => Date.UTC(2022, i, 1))],
  ['1 month, at month ends', 'America/Los_Angeles', '00:00', range(27, (i) => Date.UTC(2022, i + 1, 0))],
])('finds periods of %s in %s at %s, and the next times', (description, zone, clock, dates) => {
  const times = dates
    .filter((date) => !description.includes('weekdays') || dayOf(date) % 6 !== 0)
    .map((date) => parseZonedTime(new Date(date).toISOString().slice(0, 10), zone, clock).getTime());
  const calendar = findCalendar([times.slice(0, -1)], false);
  expect(describeCalendar(calendar)).toContain(`${description}, by the clocks of`);
  expect(times.map((_, i) => timeAt(calendar, periodAt(calendar, times[0]) + i))).toEqual(times);
});

test('a day whose midnight the clocks skip begins at one', () => {
  const times = range(300, (i) => Date.UTC(2023, 0, 1 + i, i >= 91 && i <= 245 ? 4 : 3));
  const calendar = findCalendar([times], false);
  expect(times.map((_, i) => timeAt(calendar, periodAt(calendar, times[0]) + i))).toEqual(times);
});

const DAY = 86_400_000;
const moved = (date, direction, fits) => (fits(dayOf(date)) ? date : moved(date + direction * DAY, direction, fits));
const isWorkday = (day) => day % 6 !== 0;
/** The retail calendar's years end on the Saturday nearest to 31 January, so 2017 and 2023 have 53 weeks. */
const retailPeriods = range(10, (year) => moved(Date.UTC(2015 + year, 0, 28), 1, (day) => day === 6)).flatMap((start) =>
  [0, 4, 9, 13, 17, 22, 26, 30, 35, 39, 43, 48].map((week) => start + 7 * week * DAY),
);

test.each([
  [
    '1 month, on the last day or the working day before',
    12,
    range(40, (i) => moved(Date.UTC(2020, i + 1, 0), -1, isWorkday)),
  ],
  ['1 month, on day 1 or the working day after', 12, range(40, (i) => moved(Date.UTC(2020, i, 1), 1, isWorkday))],
  [
    '3 months, on the last day or the working day before',
    4,
    range(30, (i) => moved(Date.UTC(2016, 3 * i, 0), -1, isWorkday)),
  ],
  [
    '1 month, on day 21 or the Friday before',
    12,
    range(40, (i) => moved(Date.UTC(2020, i, 15), 1, (day) => day === 5)),
  ],
  ['1/2 month, on day 1 and day 16', 24, range(40, (i) => Date.UTC(2020, i >> 1, i % 2 ? 16 : 1))],
  [
    '1/2 month, on day 15 and the last day or the working day before',
    24,
    range(60, (i) => moved(i % 2 ? Date.UTC(2020, (i + 1) / 2, 0) : Date.UTC(2020, i / 2, 15), -1, isWorkday)),
  ],
  ['1 month, in periods of 4-5-4 weeks', 12, retailPeriods.slice(0, 114)],
])('finds periods of %s, and the next dates', (description, season, times) => {
  const calendar = findCalendar([times.slice(0, -8)], false);
  expect([describeCalendar(calendar), seasonsOf(calendar)]).toEqual([description, [season]]);
  expect(times.map((_, i) => timeAt(calendar, periodAt(calendar, times[0]) + i))).toEqual(times);
});

test('one row in each month is monthly data, whatever its day', () => {
  const times = range(40, (i) => Date.UTC(2020, i, 1 + ((i * i * 5) % 28)));
  const calendar = findCalendar([times], false);
  expect(times.map((time) => periodAt(calendar, time) - periodAt(calendar, times[0]))).toEqual(range(40, (i) => i));
});
