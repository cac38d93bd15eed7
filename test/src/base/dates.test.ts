import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fillInDates, parseZonedTime, wallClock } from '../../../src/base/dates.js';

test.each([
  ['skipped', 'Europe/Berlin', '2026-03-29T02:30', '2026-03-29T01:30'],
  ['repeated', 'Europe/Berlin', '2026-10-25T02:30', '2026-10-25T01:30'],
  ['skipped', 'America/New_York', '2026-03-08T02:30', '2026-03-08T06:30'],
  ['repeated', 'America/New_York', '2026-11-01T01:30', '2026-11-01T05:30'],
  ['skipped', 'Australia/Lord_Howe', '2026-10-04T02:15', '2026-10-03T15:45'],
  ['repeated', 'Australia/Lord_Howe', '2026-04-05T01:45', '2026-04-04T15:15'],
])('a time that is %s in %s', (_, zone, typed, utc) => {
  expect(parseZonedTime(typed, zone)).toEqual(new Date(`${utc}Z`));
});

test('a shift in days goes by the calendar, and one in hours by the time that passes', () => {
  const afterShortDay = new Date('2026-03-29T22:30Z');
  expect(fillInDates('{date} {date-1d} {date-24h} {hour-24h}', afterShortDay, 'Europe/Berlin')).toBe(
    '2026-03-30 2026-03-29 2026-03-28 23',
  );
});

test('the clock of any zone shows what Intl says', () => {
  const times = fc.date({ min: new Date('1973-01-01'), max: new Date('2100-01-01'), noInvalidDate: true });
  fc.assert(
    fc.property(times, fc.constantFrom('UTC', ...Intl.supportedValuesOf('timeZone')), (time, timeZone) => {
      expect(wallClock(time, timeZone)).toBe(time.toLocaleString('sv-SE', { timeZone }).replace(' ', 'T'));
    }),
  );
});
