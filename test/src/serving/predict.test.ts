// model.predict against model.score: with no transformer, they must read every value alike.
import fc from 'fast-check';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { salesRecipe, serverlessProject } from '../../support/projects.js';
import { testModel } from '../../support/serving.js';

const project = serverlessProject(afterAll);
const lines = Array.from({ length: 120 }, (_, i) => {
  const day = `${10 + (i % 19)}.0${1 + (i % 9)}.2024`;
  const at = `2024-01-0${1 + (i % 3)} 10:00:00`;
  return [`${i % 17},5`, i % 7, i % 2, i % 3 ? 'yes' : 'no', day, at, ['Oslo', '7', 'true'][i % 3], i % 5, i % 11].join(
    ';',
  );
});
project.write('mixed.csv', ['amount;units;member;paid;day;at;city;shop;y', ...lines].join('\n'));
const USUAL = {
  amount: 2.5,
  units: 3,
  member: 1,
  paid: true,
  day: '2024-03-04',
  at: '2024-01-02 10:00:00',
  city: 'Oslo',
  shop: 2,
};

// Every column has a coefficient, so any other reading gives another prediction.
const linear = (first = '') => `pipeline: { apply: () => new Pipeline([${first}
  new braise.DateParts({ inputCol: 'day' }),
  new StringIndexer({ inputCols: ['city', 'shop', 'at'], outputCols: ['c', 's', 't'] }),
  new VectorAssembler({ inputCols: ['amount', 'units', 'member', 'paid', 'day_day', 'day_month', 'c', 's', 't'] }),
  new braise.LinearRegression({ labelCol: 'y', regParam: 0.1 }),
]) }, config: { 'read.missing': '-1' }`;

async function train(name, parts) {
  project.write(`${name}.ts`, salesRecipe(`name: '${name}', ${parts}`));
  await project.braise.ok('train', { recipe: `${name}.ts`, data: 'mixed.csv' });
  const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
  onTestFinished(() => warning.mockRestore());
  return testModel(project, name);
}

const SPELLINGS = [
  ...[true, false, null, NaN, Infinity, -0, -1, 2n, 7, 2.5, 2n ** 70n, [1], { a: 1 }, new Date('2024-01-02T10:00Z')],
  ...['', ' ', 'N/A', '-1', 'yes', 'TRUE', '0', '+2', '02', '2.0', ' 3 ', '1e3', '-inf', '0x10', 'Oslo'],
  ...['1.234,5', '1,234.5', '1,234', "1'234", '1 234,5', '−4', '5%', '31.12.2024', '12/31/2024', '2024-02-30'],
  ...['2024-01-02', '2024-01-02T10:00:00Z', '2024-01-02T12:00:00+02:00', '2024-01-02 10:00:00.000001'],
];
const anyValue = fc.oneof(
  fc.double(),
  fc.integer({ min: -9, max: 9 }),
  fc.bigInt(),
  fc.date({ min: new Date('1900-01-01'), max: new Date('2100-01-01') }),
  fc.string(),
  fc.stringMatching(/^-?[\d., ]{1,8}$/),
);

const outcomeOf = (call) =>
  call.then(
    ([{ prediction }]) => prediction,
    ({ message }) => message.replace(/ model\.predict takes .*/, ''),
  );

async function expectAlike(model, column, value) {
  const rows = [{ ...USUAL, [column]: value }];
  expect(await outcomeOf(model.predict(rows)), `${column}: ${value}`).toBe(await outcomeOf(model.score(rows)));
}

test('on typed arrays, any value in any column gives the same prediction or the same error', async () => {
  const model = await train('arrays', linear());
  const columns = Object.keys(USUAL);
  for (const column of columns) for (const value of SPELLINGS) await expectAlike(model, column, value);
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...columns), anyValue, (column, value) => expectAlike(model, column, value)),
  );

  const predict = (change) => outcomeOf(model.predict([{ ...USUAL, ...change }]));
  expect(await predict({ amount: '1.234,5' })).toBe(await predict({ amount: 1234.5 }));
  expect(await predict({ units: true })).toMatch(
    'Row 1 has true in the column "units", where the model needs a number',
  );
  expect(await predict({ member: true })).toBe(await predict({ member: 1 }));
  expect(await predict({ units: -1 })).toBe(await predict({ units: null }));
});

test('so it does where the model has SQL', async () => {
  const model = await train('frames', linear("new SQLTransformer({ statement: 'select * from __THIS__' }),"));
  for (const column of ['amount', 'member', 'day'])
    for (const value of [true, '1.234,5', -1, '31.12.2024']) await expectAlike(model, column, value);
});

test("the file's word for a blank is a value in a column that the transformer made", async () => {
  const transformer = "transformer: { transform: (config, data) => data.withColumn('made', 'units - 1') }";
  const model = await train('made', `${linear().replace("'units',", "'made',")}, ${transformer}`);
  const [{ prediction }] = await model.score([{ ...USUAL, units: 0 }]);
  expect(await model.predict([{ ...USUAL, made: -1 }])).toMatchObject([{ prediction }]);
});
