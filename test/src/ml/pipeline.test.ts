import { expect, test } from 'vitest';
import {
  ConfigProperties,
  Estimator,
  GBTRegressor,
  MLEvaluator,
  ParamMap,
  Pipeline,
  SQLTransformer,
  StringIndexer,
  Transformer,
  VectorAssembler,
} from '../../../apps/sdk/index.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();
const table = session.fromRows(['b', 'a', 'c', 'c', null].map((city, x) => ({ city, x, y: x * 2 })));
const column = async (from, name) => (await from.select(name).collect()).map((row) => row[name]);

test('StringIndexer numbers by frequency, then by name, and keeps blanks and the unseen', async () => {
  const model = await new StringIndexer({ inputCol: 'city', outputCol: 'i' }).fit(table);
  expect(await column(model.transform(table), 'i')).toEqual([2, 1, 0, 0, 3]);
  const unseen = session.fromRows([{ city: 'z' }]);
  expect(await column(model.transform(unseen), 'i')).toEqual([3]);
  await expect(model.copy({ handleInvalid: 'error' }).transform(unseen).collect()).rejects.toThrow(
    /unseen category "z" in "city"/,
  );
});

test('a category is the same whether its column is whole numbers or doubles', async () => {
  const model = await new StringIndexer({ inputCol: 'x', outputCol: 'i' }).fit(session.sql('select 7::bigint as x'));
  expect(await column(model.transform(session.sql('select 7::double as x')), 'i')).toEqual([0]);
});

test('VectorAssembler joins numbers, booleans and vectors, which survive SQL', async () => {
  const first = new VectorAssembler({ inputCols: ['x', 'flag'], outputCol: 'v' }).transform(
    table.withColumn('flag', 'x > 0'),
  );
  const second = new VectorAssembler({ inputCols: ['y', 'v'] }).transform(first.filter('x = 3'));
  expect(await column(second, 'features')).toEqual([[6, 3, 1]]);
  await expect(new VectorAssembler({ inputCols: ['city'] }).transform(table).count()).rejects.toThrow(
    /"city" is VARCHAR.*StringIndexer/,
  );
});

test('the schema is checked across all stages before any is fitted', async () => {
  class Untouchable extends Estimator {
    transformSchema = (fields) => fields;
    fit() {
      throw new Error('fitted');
    }
  }
  const pipeline = new Pipeline([
    new Untouchable(),
    new SQLTransformer({ statement: 'select *, x * 2 as twice from __THIS__' }),
    new VectorAssembler({ inputCols: ['twice', 'thrice', 'absent'] }),
  ]);
  await expect(pipeline.fit(table)).rejects.toThrow(/needs the columns "thrice", "absent"/);
});

test('a ParamMap names stages by object or uid, at fit and at transform', async () => {
  const [first, second] = ['p', 'q'].map((predictionCol) => new GBTRegressor({ labelCol: 'y', predictionCol }));
  const pipeline = new Pipeline([new VectorAssembler({ inputCols: ['x'] }), first, second]);
  const model = await pipeline.fit(table, new ParamMap().put(second, 'maxDepth', 0));
  expect(await column(model.transform(table), 'q')).toEqual([4, 4, 4, 4, 4]);
  expect((await column(model.transform(table), 'p'))[0]).toBeLessThan(1);
  expect(await model.transform(table, new ParamMap().put('GBTRegressor_2', 'predictionCol', 'r')).columns()).toContain(
    'r',
  );
  await expect(pipeline.fit(table, new ParamMap().put('GBTRegresor', 'maxDepth', 1))).rejects.toThrow(
    /Did you mean "GBTRegressor"/,
  );
  await expect(pipeline.fit(table, new ParamMap().put(first, 'depth', 1))).rejects.toThrow(
    /"depth" is not a known setting/,
  );
});

test('a bad parameter is named with its value and its range', () => {
  expect(() => new GBTRegressor({ maxDepth: -1 })).toThrow(/GBTRegressor has a bad parameter: "maxDepth" is -1.*>=0/);
});

test('the default evaluator gives the usual metrics, and says why one is undefined', async () => {
  class Given extends Transformer {
    transform = (dataset) => dataset;
  }
  const evaluate = async (rows, values) => {
    const config = new ConfigProperties({ 'evaluation.labelColumn': 'y', ...values });
    const metrics = await MLEvaluator.prototype.evaluate(config, new Given(), session.fromRows(rows));
    return Object.fromEntries(metrics.map(({ name, value, reason }) => [name, value ?? reason]));
  };
  const rows = [
    [1, 2, 5],
    [2, 2, 0],
    [null, 9, 9],
    [6, 4, 6],
  ].map(([y, prediction, naive]) => ({ y, prediction, naive }));
  const close = (value) => expect.closeTo(value, 12);
  expect(await evaluate(rows)).toEqual({
    MAPE: close(4 / 9),
    MAE: 1,
    RMSE: close(Math.sqrt(5 / 3)),
    MASE: expect.stringContaining('not split by time'),
    R2: close(1 - 5 / 14),
  });
  expect(await evaluate(rows, { 'evaluation.scalingColumn': 'naive', 'evaluation.metrics': 'mase' })).toEqual({
    MASE: 0.5,
  });
  expect(await evaluate([{ y: 0, prediction: 1 }])).toMatchObject({
    MAPE: expect.stringMatching(/label is 0/),
    MAE: 1,
  });
});
