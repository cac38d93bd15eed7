import { expect, test } from 'vitest';
import { naiveForecast } from '../../../src/evaluation/naive-forecast.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();
const DAY = 86_400_000;

test.each([
  [undefined, 1],
  [10 * DAY, 10],
])('with a gap of %s ms, it repeats the label of %i days before', async (gap, days) => {
  const table = session.sql("select date '1970-01-01' + range::INTEGER as day, range as y from range(100)");
  const timeline = { table, plan: { by: 'time', column: 'day', seed: 0, gap }, cutOff: 80 * DAY };
  const { forecast, scale } = await naiveForecast(timeline, { label: 'y', mean: 40 }, table.filter('y >= 98'));
  expect([[...forecast], scale]).toEqual([[98 - days, 99 - days], days]);
});
