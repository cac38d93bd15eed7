import { expect, onTestFinished, test, vi } from 'vitest';
import { GBTClassifier, Pipeline, VectorAssembler } from '../../../apps/sdk/index.js';
import { cpuQuota } from '../../../src/base/machine.js';
import { compileForest, walkForest } from '../../../src/ml/trees/predictor.js';
import { useSession } from '../../support/session.js';

const { session } = useSession();

test('predictions shared between threads are those of walking the trees', async () => {
  const data = session.sql(
    'select hash(n) % 1000 as a, hash(n, 1) % 1000 as b, (a + b + hash(n, 2) % 500 > 1200)::int as y from range(900000) t(n)',
  );
  const stages = [new VectorAssembler({ inputCols: ['a', 'b'] }), new GBTClassifier({ labelCol: 'y', maxIter: 20 })];
  const model = await new Pipeline(stages).fit(data.limit(20_000));
  const requests = ['a', 'b', 'probability_1'].map((name) => ({ name, as: 'number' }));
  let [rows, worst] = [0, 0];
  for await (const batch of model.transform(data).columnBatches(requests)) {
    const [a, b, probability] = batch.columns.map(({ values }) => values);
    const scores = walkForest(model.stages[1].params.forests[0], [a, b], batch.rows);
    worst = scores.reduce(
      (most, score, row) => Math.max(most, Math.abs(1 / (1 + Math.exp(-score)) - probability[row])),
      worst,
    );
    rows += batch.rows;
  }
  expect(rows).toBe(900_000);
  expect(worst).toBeLessThan(1e-12);
});

test('the kernel scores sets of categories as walking the trees does, blank and unknown ones too', async () => {
  const data = session.sql(
    `select case when n % 41 > 0 then hash(n) % 300 end as a, hash(n, 1) % 50 as b,
     (hash(a) % 3 + b / 25 + hash(n, 2) % 2 > 2.5)::int as y from range(30000) t(n)`,
  );
  const trees = new GBTClassifier({ labelCol: 'y', maxIter: 20, categoricalFeatures: ['a'] });
  const model = await new Pipeline([new VectorAssembler({ inputCols: ['a', 'b'] }), trees]).fit(data);
  const [forest] = model.stages[1].params.forests;
  expect(forest.sets.length).toBeGreaterThan(32 * 20);
  const odd = [NaN, -3, 0.5, 1.5, 253.6, 1e9, Infinity, -Infinity];
  const a = Float64Array.from({ length: 3001 }, (_, row) => (row % 400 < 300 ? row % 400 : odd[row % odd.length]));
  const b = a.map((_, row) => row % 53);
  expect(compileForest(forest)([a, b], a.length)).toEqual(walkForest(forest, [a, b], a.length));
});

test.each([
  [{}, Infinity],
  [{ '/proc/self/cgroup': '0::/', '/sys/fs/cgroup/cpu.max': '150000 100000' }, 1.5],
  [
    {
      '/proc/self/cgroup': '0::/a/b',
      '/sys/fs/cgroup/a/cpu.max': '200000 100000',
      '/sys/fs/cgroup/a/b/cpu.max': 'max 100000',
    },
    2,
  ],
  [{ '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '50000', '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000' }, 0.5],
  [{ '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '-1', '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000' }, Infinity],
])("a container's share of the cores is read from its cgroup: %j", (files, cores) => {
  expect(cpuQuota((path) => files[path] ?? '')).toBe(cores);
});

test("trees that do not fit the container's memory are refused, with what they need", async () => {
  const data = session.sql('select i % 97 as x, i % 2 as y from range(500000) t(i)');
  await data.count();
  const limit = vi.spyOn(process, 'constrainedMemory').mockReturnValue(2e6);
  onTestFinished(() => limit.mockRestore());
  const pipeline = new Pipeline([new VectorAssembler({ inputCols: ['x'] }), new GBTClassifier({ labelCol: 'y' })]);
  await expect(pipeline.fit(data)).rejects.toThrow(/500,000 rows .* needs [\d.]+ MB, which does not fit .* 2(\.0)? MB/);
});
