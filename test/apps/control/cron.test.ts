import { expect, test } from 'vitest';
import { parseCron } from '../../../apps/control/cron.js';

test('lists, ranges, steps, names and shorthands', () => {
  expect(parseCron(' 5,*/30 22-23  * jan-Mar/2 fri-7')).toMatchObject({
    minute: [5, 0, 30],
    hour: [22, 23],
    month: [1, 3],
    weekday: [5, 6, 0],
  });
  expect(parseCron('50/5 0 1 * *').minute).toEqual([50, 55]);
  expect(parseCron('@weekly')).toEqual(parseCron('0 0 * * SUN'));
});

test.each([
  ['0 0 2 * * *', /five fields/],
  ['0 2 * *', /five fields/],
  ['CRON_TZ=Asia/Tokyo 0 2 * * *', /five fields/],
  ['0 2 1 * MON', /both a day of the month and a weekday.*two schedules/],
  ['0 2 */2 * 1-5', /both a day/],
  ['0 24 * * *', /"24" is no hour from 0 to 23/],
  ['*/0 2 * * *', /no minute/],
  ['0 2 L * *', /no day/],
  ['0 2 * * 5-1', /no weekday/],
])('"%s" is refused', (line, message) => expect(() => parseCron(line)).toThrow(message));
