import { expect, test } from 'vitest';
import { connect } from '../../../src/connectors/connect.js';
import { persistWhole } from '../../../src/data/persist.js';
import { useSession } from '../../support/session.js';

const { session, file } = useSession();
const textOf = (data) => data.select('typeof(v) as type', 'v::VARCHAR as text').collect();

test.each([
  'to_hours(1200)',
  'to_hours(2) - to_days(1)',
  `timestamp '2024-01-01' - timestamp '2024-03-01 00:00:00.123456'`,
  `[{'INTERVAL': to_months(-14), 'at': '10:00:00+02'::TIMETZ}]`,
  `map {'late': to_seconds(-1)}`,
  `'POINT M (1 2 3)'::GEOMETRY`,
  `'INTERVAL'::ENUM('INTERVAL', 'HUGEINT)')`,
])('a checkpoint keeps %s', async (value) => {
  const data = session.sql(`select ${value} as v`);
  const stored = session.fromLayout(await persistWhole(session.database, await data.relation()));
  expect(await textOf(stored)).toEqual(await textOf(data));
});

test.each([
  ['to_hours(30)', 'INTERVAL', '30:00:00'],
  ['to_hours(1200)', 'VARCHAR', '1200:00:00'],
  ['to_days(-1)', 'VARCHAR', '-1 day'],
  ['to_microseconds(5)', 'VARCHAR', '00:00:00.000005'],
  ['9007199254740993::HUGEINT', 'VARCHAR', '9007199254740993'],
])('a Parquet file gets %s as %s', async (value, type, text) => {
  const warnings = [];
  await connect(file('v.parquet')).write(session.database, `select ${value} as v`, {
    warn: (warning) => warnings.push(warning),
  });
  expect(await textOf(session.read(file('v.parquet')))).toEqual([{ type, text }]);
  expect(warnings).toHaveLength(type === 'VARCHAR' ? 1 : 0);
});
