import { expect, test } from 'vitest';
import { findTimeColumn } from '../../../src/model/time-column.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();
const after = (start, days) => `date '${start}' + (${days})::int`;
const SORTED = after('2024-01-01', 'range // 3');
const SCATTERED = after('2024-01-01', 'hash(range) % 300');
const BIRTHS = after('1950-01-01', 'hash(range, 1) % 20000');

test.each([
  ['arrival', { arrival: SCATTERED }],
  ['asof_date', { asof_date: after('2024-01-01', '30 * (range % 7)') }],
  ['sold', { listed: SCATTERED, sold: SORTED }],
  ['Date', { shipped: SORTED, Date: SCATTERED }],
  ['visit', { d: BIRTHS, visit: SCATTERED }],
  ['date', { date: BIRTHS }],
  [undefined, { dateOfBirth: SORTED }],
  [undefined, { Geburtsdatum: SCATTERED }],
  [undefined, { d: BIRTHS }],
  [undefined, { signup_date: SORTED, last_login: SCATTERED }],
  [undefined, { date: after('2024-01-01', 'range % 2') }],
  [undefined, { date: after('2024-01-01', 'if(range % 10 = 0, range, 0)') }],
  [undefined, { cancelled: `if(range % 2 = 0, ${SORTED}, null)` }],
])('the time of a row is %s among %j', async (expected, columns) => {
  const list = Object.entries(columns).map(([name, value]) => `${value} as "${name}"`);
  expect(await findTimeColumn(session.sql(`select range as x, ${list.join()} from range(900)`))).toBe(expected);
});
