import { afterEach, expect, test } from 'vitest';
import * as braise from '../../../apps/sdk/index.js';
import { foldsOf } from '../../../src/ml/folds.js';
import { draw, foldOf } from '../../../src/ml/random.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf } from '../../support/tables.js';

const { GBTRegressor, LinearEncoder, Pipeline, TargetEncoder, VectorAssembler } = braise;
const { session } = useSession();
const plan = (parts = {}) => (session.host.resampling = () => ({ by: 'random', column: '', seed: 0, ...parts }));
afterEach(() => delete session.host.resampling);

const visits = session.sql(
  'select i % 40 as patient, i // 2 as id, i * 37 % 100 as day, sin(i) as x, cos(i) as label from range(400) t(i)',
);
const FIVE = { folds: 5 };
const fold = async (data, holdout = FIVE) => [...(await foldsOf(data, await data.count(), holdout, 7)).ofRow];
const singly = (rows) => Array.from({ length: rows }, (_, row) => foldOf(row, 5, 7));
const heldShare = (folds) => folds.filter((fold) => fold === 0).length / folds.length;

/** Whether rows with one value of the column have one fold. */
async function together(data, column, folds) {
  const values = await columnOf(data, column);
  return new Set(values.map((value, row) => `${value} ${folds[row]}`)).size === new Set(values).size;
}

test.each([
  ['patient', { by: 'group', column: 'patient' }],
  ['patient', { by: 'stratified', column: 'label', groupColumn: 'PATIENT' }],
  ['id', { idColumns: ['id'] }],
  ['id', { by: 'time', column: 'id' }],
  ['id', { by: 'group', column: 'gone', idColumns: ['id'] }],
])('rows of one %s stay together under %j', async (column, parts) => {
  plan(parts);
  const folds = await fold(visits);
  expect([await together(visits, column, folds), new Set(folds).size, heldShare(folds)]).toEqual([true, 5, 0.2]);
  const share = await fold(visits, { fraction: 0.1 });
  expect([await together(visits, column, share), heldShare(share)]).toEqual([true, 0.1]);
});

test('by time, no stage is kept from the newest rows, nor from a series', async () => {
  for (const series of [{ groupColumn: 'patient' }, { idColumns: ['patient'] }]) {
    plan({ by: 'time', column: 'x', ...series });
    expect(await fold(visits)).toEqual(singly(400));
  }
});

test('few groups make fewer folds, and one group single rows', async () => {
  plan({ by: 'group', column: 'site' });
  const three = visits.withColumn('site', 'patient % 3');
  expect((await foldsOf(three, 400, FIVE, 7)).count).toBe(3);
  expect(await together(three, 'site', await fold(three))).toBe(true);
  expect(heldShare(await fold(three, { fraction: 0.05 }))).toBe(0.325);
  expect(await fold(visits.withColumn('site', '1'))).toEqual(singly(400));
});

test('a group with most of the rows is not the share that is held out', async () => {
  plan({ by: 'group', column: 'site' });
  const lopsided = visits.withColumn('site', 'least(patient, 4)');
  for (let seed = 0; seed < 10; seed++)
    expect(heldShare([...(await foldsOf(lopsided, 400, { fraction: 0.2 }, seed)).ofRow])).toBe(0.1);
});

test('copies stay together, whether all rows were loaded twice or a few', async () => {
  plan();
  for (const data of [visits.union(visits), visits.union(visits.limit(20))])
    expect(await together(data, 'x', await fold(data))).toBe(true);
});

test('rows are dealt singly where they are distinct, equal by nature, or outside a run', async () => {
  expect(await fold(visits.union(visits))).toEqual(singly(800));
  plan();
  expect(await fold(visits)).toEqual(singly(400));
  expect(await fold(visits, { fraction: 0.3 })).toEqual(singly(400).map((_, row) => Number(draw(7, row) >= 0.3)));
  const random = seededRandom(3);
  const answers = session.fromRows(
    Array.from({ length: 600 }, () => ({ a: Math.floor(random() * 800), label: Math.floor(random() * 2) })),
  );
  expect(await fold(answers)).toEqual(singly(600));
  const { transformed } = await new TargetEncoder({ inputCol: 'a', outputCol: 'mean', smoothing: 1 }).fitTransform(
    answers,
  );
  expect(await fold(transformed)).toEqual(singly(600));
});

/** Labels of pure noise, each shared by the `size` rows of a group. */
function noise(size) {
  const random = seededRandom(5);
  const groups = Array.from({ length: 150 }, (_, i) => ({ group: `g${i}`, x: random(), label: random() }));
  return session.fromRows(groups.flatMap((row) => Array.from({ length: size }, () => ({ ...row, own: random() }))));
}

const ENCODERS = {
  TargetEncoder: [new TargetEncoder({ inputCol: 'group', outputCol: 'score' })],
  LinearEncoder: [
    new braise.StringIndexer({ inputCol: 'group', outputCol: 'index' }),
    new braise.OneHotEncoder({ inputCol: 'index', outputCol: 'flags' }),
    new LinearEncoder({ inputCol: 'flags', outputCol: 'score' }),
  ],
};

test.each(Object.keys(ENCODERS))("a %s hands on neither a row's own label nor its group's", async (name) => {
  const error = async (data) => {
    const stages = [
      ...ENCODERS[name],
      new VectorAssembler({ inputCols: ['score'] }),
      new GBTRegressor({ maxIter: 30 }),
    ];
    return (await new Pipeline(stages).fit(data)).stages.at(-1).learningCurve.training.at(-1);
  };
  expect(await error(noise(1))).toBeGreaterThan(0.2);
  expect(await error(noise(4))).toBeLessThan(0.1);
  plan({ by: 'group', column: 'group' });
  expect(await error(noise(4))).toBeGreaterThan(0.2);
});

test.each([{ validationFolds: 3 }, { validationFraction: 0.3 }])(
  'boosting with %j does not take memorised groups for skill, whatever rows it leaves out',
  async (params) => {
    const data = noise(8).withColumn('label', 'if(own < 0.2, null, label)').withColumn('w', '(own < 0.9)::int');
    const lowestLoss = async (rows = data) => {
      const learner = new GBTRegressor({ weightCol: 'w', ...params });
      const model = await learner.fit(new VectorAssembler({ inputCols: ['x'] }).transform(rows));
      return Math.min(...model.learningCurve.validation);
    };
    expect(await lowestLoss()).toBeLessThan(0.15);
    plan({ by: 'group', column: 'group' });
    expect(await lowestLoss()).toBeGreaterThan(0.24);
    expect(await lowestLoss()).toBe(await lowestLoss(data.filter('label is not null and w = 1')));
  },
);
