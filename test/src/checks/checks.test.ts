import { expect, test } from 'vitest';
import { ConfigProperties } from '../../../apps/sdk/index.js';
import { columnFacts, sampleFacts } from '../../../src/checks/columns.js';
import { Findings } from '../../../src/checks/findings.js';
import { CHECKS } from '../../../src/checks/list.js';
import { checkSettings } from '../../../src/checks/settings.js';
import { profileColumn, sampleColumns } from '../../../src/model/profile.js';
import { sampleRows } from '../../../src/model/samples.js';
import { seededRandom, useSession } from '../../support/session.js';

const { session } = useSession();
const random = seededRandom(5);
const examiner = (config) => new Findings(CHECKS, checkSettings(new ConfigProperties(config)));

const SOURCES = {
  even: () => random(),
  skewed: () => Math.exp(8 * random()),
  tied: () => Math.floor(random() * 3),
  patchy: () => (random() < 0.3 ? undefined : random()),
  nearlyFull: () => (random() < 0.01 ? undefined : random()),
  city: () => 'abc'[Math.floor(random() * 3)],
  longTail: () => `c${Math.floor(1 / random() ** 0.8)}`,
  many: () => `c${Math.floor(random() * 150)}`,
};
const sampleOf = (source, sampled) => ({
  sampled,
  values: Array.from({ length: sampled }, source).filter((value) => value !== undefined),
});

test('fresh samples of unchanged data, of any size, hardly ever give a finding', () => {
  const alarms = [];
  let tests = 0;
  for (const [name, source] of Object.entries(SOURCES)) {
    for (const before of [50, 400, 5000].flatMap((rows) => Array(5).fill(rows))) {
      const profile = profileColumn({ name, type: 'DOUBLE' }, sampleOf(source, before));
      for (const now of [1, 3, 10, 40, 300, 2000].flatMap((rows) => Array(5).fill(rows))) {
        const found = examiner();
        found.askAboutColumn(sampleFacts(profile, sampleOf(source, now), `${name} ${before} ${now}`, found.settings));
        alarms.push(...found.findings);
        tests++;
      }
    }
  }
  expect(tests).toBe(3600);
  expect(alarms.length, alarms.map(({ message }) => message).join('\n')).toBeLessThan(8);
});

async function findingsBetween(before, now, config) {
  const read = async (query) => {
    const data = session.sql(query);
    const fields = await data.schema();
    return { fields, samples: await sampleColumns(data, fields) };
  };
  const [{ fields, samples }, later] = [await read(before), await read(now)];
  const seen = examiner(config);
  for (const field of fields)
    seen.askAboutColumn(columnFacts(profileColumn(field, samples.get(field.name)), later, field.name, seen.settings));
  return seen.findings.map(({ check, column }) => `${check} ${column}`);
}

test('amounts in text are compared as numbers', async () => {
  const amounts = (factor, spelling) =>
    `select format('${spelling}', (${factor} * (10 + hash(range) % 90000) / 100)::double) as fee from range(2000)`;
  const dollars = amounts(1, '${:,.2f}');
  expect(await findingsBetween(dollars, amounts(100, '${:,.2f}'))).toEqual(['drift fee']);
  expect(await findingsBetween(dollars, amounts(1, '{:.1f}'))).toEqual([]);
  expect(await findingsBetween(dollars, amounts(1, '{:.2f} CHF'))).toEqual(['blanks fee']);
});

test('dates, periods and counters that move on are no drift', async () => {
  const days = (
    from,
  ) => `select d as sold, d::timestamp as seen, strftime(d, '%Y-%m') as period, strftime(d, '%d/%m/%Y') as spelled,
      year(d) as year, epoch(d)::bigint as stamp, range as n, hash(range) % 5 + range as "customerId", 'order ' || range as reference
    from (select range, date '2020-01-01' + (range // 5)::int as d from range(${from}, ${from + 3000}))`;
  expect(await findingsBetween(days(0), days(5000))).toEqual([]);
});

test('each kind of change is found, unless its column is ignored', async () => {
  const u = '(hash(range) % 1000) / 1000';
  const before = `select ${u} as gone, ${u} as retyped, ${u} as holes, ${u} as moved, range % 2 = 0 as flag, 'k' || range % 3 as kind from range(5000)`;
  const now = `select 'x' || range as retyped, if(range % 4 = 0, null, ${u}) as HOLES, ${u} - 0.3 as moved, range % 9 = 0 as flag,
    if(range = 7, 'new', 'k' || range % 3) as kind from range(100, 0, -1), range(4) t(copy)`;
  const all = ['missing gone', 'type retyped', 'blanks holes', 'drift moved', 'drift flag', 'categories kind'];
  expect(await findingsBetween(before, now)).toEqual(all);
  expect(await findingsBetween(before, now, { 'checks.ignore': 'Gone,moved' })).toEqual(
    all.filter((found) => !/gone|moved/.test(found)),
  );
});

test('a sample is spread over a sorted, periodic table', async () => {
  const sample = await sampleRows(session.sql('select range as n from range(300000)'), 3000);
  const [{ rows, mean, odd }] = await sample
    .groupBy()
    .agg('count(*) as rows', 'avg(n) / 300000 as mean', 'avg(n % 2) as odd')
    .collect();
  expect(Math.abs(rows - 3000)).toBeLessThan(200);
  for (const share of [mean, odd]) expect(share).toBeCloseTo(0.5, 1);
});

test.each([
  [0.5, 'it was above 0 in 10% of rows and is in 40%'],
  [-1, 'it was below 0 in 0% of rows and is in 30%'],
])('drift that leaves the median where it was is told by a share that moved', (stray, told) => {
  const debts = (strays) => ({
    sampled: 1000,
    values: Array.from({ length: 1000 }, (_, i) => (i < 100 ? 1 + (i % 7) : 0)).fill(stray, 100, 100 + strays),
  });
  const checker = examiner();
  const before = profileColumn({ name: 'debt', type: 'DOUBLE' }, debts(0));
  checker.askAboutColumn(sampleFacts(before, debts(300), 'The column "debt"', checker.settings));
  expect(checker.findings.map(({ message }) => message)).toEqual([`The column "debt" has drifted by 0.30: ${told}.`]);
});
