// model.score against `braise score`, on the same rows.
import { afterAll, expect, test, vi } from 'vitest';
import { salesCsv, salesRecipe, serverlessProject } from '../../support/projects.js';
import { asLines, batchScores, testModel } from '../../support/serving.js';
import { pick } from '../../support/tables.js';

const project = serverlessProject(afterAll);
project.write('sales.csv', salesCsv(200));
const range = (length) => Array.from({ length }, (_, i) => i);
const alone = async (model, rows) => (await Promise.all(rows.map((row) => model.score([row])))).flat();
const SALES = range(9).map((id) => ({
  id,
  x: [3.5, 80, null][id % 3] ?? null,
  city: ['Oslo', 'Lima', 'Rome', 'Oslo'][id % 4],
}));

async function train(name, parts, data = 'sales.csv', overrides = {}) {
  project.write(`${name}.ts`, salesRecipe(`name: '${name}', ${parts}`));
  await project.braise.ok('train', { recipe: `${name}.ts`, data, overrides: { trees: 8, ...overrides } });
  return testModel(project, name);
}

test('a no-code model reads text as its training file had it', async () => {
  const months = ['Jan', 'Mar', 'Oct'];
  const rows = range(240).map((i) => ({
    amount: `${1 + (i % 7)},${100 + i}.50`,
    day: `${1 + (i % 28)}-${months[i % 3]}-24`,
    due: `${1 + (i % 28)}/${1 + (i % 12)}/2024`,
    code: `00${i % 5}`,
    price: `$${i % 40}.5`,
    paid: i % 2 ? 'yes' : 'no',
    member: String(i % 3 ? 1 : 0),
    units: i % 9 ? String(i % 11) : 'gone',
    y: String(
      (i % 7) * 9 + (i % 28) + (i % 5) * 4 + (i % 2) * 7 + (i % 11) + (i % 12) + (i % 40) / 4 + (i % 3 ? 30 : 0),
    ),
  }));
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)].map((line) =>
    line.map((cell) => `"${cell}"`).join(),
  );
  project.write('messy.csv', lines.join('\n'));
  await project.braise.ok('train', {
    data: 'messy.csv',
    label: 'y',
    name: 'messy',
    overrides: { 'read.missing': 'gone' },
  });
  const model = await testModel(project, 'messy');

  const given = rows.slice(0, 30).map(({ y, ...row }) => row);
  Object.assign(given[1], { amount: 'N/A', day: '', code: '999' });
  Object.assign(given[2], { amount: ' 1,234 ', units: '2.5', paid: null });
  const expected = await batchScores(project, 'messy', given);
  expect(new Set(expected.map(({ prediction }) => prediction)).size).toBeGreaterThan(20);
  expect(await model.score(given)).toEqual(expected);
  expect(await alone(model, given)).toEqual(expected);

  const typed = {
    AMOUNT: 4103.5,
    day: new Date('2024-01-04'),
    due: '2024-04-04',
    code: '003',
    price: '$3.5',
    paid: true,
    member: 0,
    units: 3,
  };
  expect(await model.score([typed])).toMatchObject([{ prediction: expected[3].prediction }]);
  const refused = (change) => expect(model.score([given[0], { ...given[0], ...change }])).rejects;
  await refused({ amount: 'lots' }).toThrow('Row 2 has "lots" in the column "amount", where the model needs a number');
  await refused({ units: true }).toThrow('Row 2 has true in the column "units", where the model needs a number');
  await expect(model.score([{ ...given[0], amount: false }])).rejects.toThrow('Row 1 has false in the column "amount"');
  const flagged = given.slice(0, 4).map((row) => ({ ...row, member: row.member === '1' }));
  expect(pick(await model.score(flagged), 'prediction')).toEqual(pick(expected.slice(0, 4), 'prediction'));
  await refused({ day: 'soon' }).toThrow('Row 2 has "soon" in the column "day", where the model needs a date');
  await refused({ due: '12/31/2024' }).toThrow(/Row 2 .* "due", where the model needs a date with its day first/);
  await refused({ code: { a: 1 } }).toThrow(/Row 2 .* "code", where the model needs a single value/);
  await refused({ Code: '001' }).toThrow('Row 2 has the column "code" twice');
  const { amount, ...rest } = given[0];
  await expect(model.score([{ ...rest, amuont: amount }])).rejects.toThrow(
    /lacks the column "amount".*Did you mean "amuont"/,
  );
  expect(await model.score([{ ...given[0], y: 'unknown' }])).toMatchObject([{ prediction: expected[0].prediction }]);
});

test('long integers, nested values, times and missing keys reach the transformer as in a file', async () => {
  const rows = range(120).map((i) => ({
    id: 9007199254740993n + BigInt(i),
    at: `2024-02-${10 + (i % 9)} 1${i % 10}:30:00.00012${1 + (i % 9)}`,
    user: { age: 20 + (i % 30), 'home town': ['Oslo', 'Lima'][i % 2], tags: range(i % 3) },
    flag: i % 3 === 0,
    y: (i % 30) + (i % 2) * 20 + (i % 3) * 9 + (i % 10),
  }));
  project.write('nested.jsonl', asLines(rows));
  const selection =
    `'*', 'user."home town" as city', 'id + 1 as next', 'at + interval 1 day as later', 'user.tags as tags',
    'user.age // 2 + id % 2 + len(user.tags) + coalesce(flag::int, 9) + microsecond("at") as x'`.replace(
      "'at +",
      `'"at" +`,
    );
  const model = await train(
    'nested',
    `transformer: { transform: (config, data) => data.select(${selection}) }`,
    'nested.jsonl',
  );
  const given = rows.slice(0, 12).map(({ y, ...row }, i) => ({ ...row, note: `it's "${i}"`, prediction: i }));
  delete given[3].flag;
  given[4].user = null;
  for (const some of [given, given.map(({ prediction, ...row }) => row)])
    expect(await model.score(some)).toEqual(await batchScores(project, 'nested', some));

  const fraction = [{ ...given[0], user: { ...given[0].user, age: 20.5 } }];
  expect(await model.score(fraction)).toEqual(await batchScores(project, 'nested', fraction));
  await expect(model.score([given[0], { ...given[0], user: { tags: [1, 'two'] } }])).rejects.toThrow(
    /Row 2 .* "user", where the model needs an object whose "tags" is an array in which each item is a number/,
  );
});

test('a transformer that overwrites and filters is applied, and predict warns of it once', async () => {
  const shape = `data.filter("city <> 'Rome'").withColumn('x', "case when x < 0 then error('too low') else ln(x + 1) end")`;
  const model = await train('logs', `transformer: { transform: (config, data) => ${shape} }`);
  const expected = await batchScores(project, 'logs', SALES);
  expect(expected).toHaveLength(7);
  expect(await model.score(SALES)).toEqual(expected);
  expect(await alone(model, SALES)).toEqual(expected);
  await expect(model.score(SALES.with(5, { ...SALES[5], x: -1 }))).rejects.toThrow(/^Row 6 cannot be scored.*too low/);

  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  for (const row of expected) expect(await model.predict(pick([row], 'id', 'x', 'city'))).toEqual([row]);
  await expect(model.predict([{ x: 1 }])).rejects.toThrow(/lacks\. model.predict takes .* use model.score/);
  expect(warning.mock.calls).toEqual([[expect.stringMatching(/overwrites "x", which.*model\.score/), 'BraiseWarning']]);
  warning.mockRestore();
});

test("a loader, a lookup table, the recipe's own stage and its own score", async () => {
  const rates = project.write('rates.csv', 'city,rate\nOslo,1\nOslo,2\nLima,5\nPune,7\n');
  const model = await train(
    'own',
    `loader: { load: (config, session) => braise.DataLoader.prototype.load(config, session).withColumn('x', 'x / 10') },
    transformer: { transform: (config, data) =>
      data.join(data.session.read(${JSON.stringify(rates)}).groupBy('city').agg('avg(rate) as rate'), 'city', 'left') },
    ...(() => {
      class Twice extends braise.Transformer {
        transform(data) { return data.mapBatches((batch) => batch.toArray().map((row) => ({ ...row.toJSON(), twice: 2 * (row.x ?? 0) }))); }
      }
      return { customStages: [Twice], featurePipeline: { createPipeline: () => new Pipeline([new Twice({})]) } };
    })(),
    pipeline: { train: () => 0.1, score: (config, data, slope) => data.withColumn('prediction', sql\`twice * \${slope} + rate\`).orderBy('id desc') }`,
    'sales.csv',
    { 'evaluation.labelColumn': 'y' },
  );
  const expected = (await batchScores(project, 'own', SALES)).toReversed();
  expect(await model.score(SALES)).toEqual(expected);
  expect(await alone(model, SALES)).toEqual(expected);
  project.write('rates.csv', 'city,rate\nOslo,100\n');
  await expect.poll(async () => (await model.score([SALES[0]]))[0].rate, { timeout: 10_000 }).toBe(100);
});

// One recipe, whose transformer for scoring is picked by a column that only these requests have.
const SHAPES = {
  window: `data.withColumn('x', 'lag(x) over (partition by city order by id)')`,
  sorted: `data.withColumn('x', 'x - avg(x) over ()').orderBy('x', 'id')`,
  selected: `data.session.sql('select id, city, sum(x) over (order by id) as x from t order by city, id', { t: data })`,
  joined: `data.drop('x').join(data.groupBy('city').agg('avg(x) as x'), 'city')`,
  subquery: `data.withColumn('x', sql\`x / (select max(x) from \${data})\`)`,
  collected: `data.withColumn('x', sql\`x - \${(await data.select('avg(x) as m').collect())[0].m}\`)`,
  counted: `data.withColumn('x', sql\`x * \${await data.count()}\`)`,
  running: `data.mapBatches((batch) => { let sum = 0; return batch.toArray().map((row) => ({ ...row.toJSON(), x: (sum += row.x) })); })`,
  mapped: `data.mapBatches((batch) => batch.toArray().map((row) => ({ ...row.toJSON(), x: row.x * 2 })))`,
  ordered: `data.orderBy('id desc')`,
  nameless: `data.select('city', 'lag(x) over (order by id) as x').orderBy('x')`,
};

test('a transformer that looks across rows needs history, and any other does not', async () => {
  const cases = Object.entries(SHAPES).map(([name, code]) => `if (names.includes('${name}')) return ${code};`);
  const transform = `async (config, data) => { const names = await data.columns(); ${cases.join('\n')} return data; }`;
  const model = await train('shapes', `transformer: { transform: ${transform} }`);
  for (const shape of Object.keys(SHAPES)) {
    const all = SALES.map((row) => ({ ...row, x: row.id * 7.5, [shape]: true }));
    const [history, rows] = [all.slice(0, 6), all.slice(6)];
    if (shape === 'nameless') {
      await expect(model.score(rows, { history })).rejects.toThrow('keeps no column by which to tell');
      continue;
    }
    const expected = (await batchScores(project, 'shapes', all, { where: 'id >= 6' })).sort((a, b) => a.id - b.id);
    expect(await model.score(rows, { history }), shape).toEqual(expected);
    if (['mapped', 'ordered'].includes(shape)) expect(await model.score(rows), shape).toEqual(expected);
    else await expect(model.score([rows[0]]), shape).rejects.toThrow(/looks across rows \(it .*\).*"history"/);
  }
});
