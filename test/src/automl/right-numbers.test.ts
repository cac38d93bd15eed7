// What the no-code pipeline predicts, against the truth of synthetic tables.
import { describe, expect, test } from 'vitest';
import { PipelineModel } from '../../../apps/sdk/index.js';
import { planTable } from '../../../src/automl/plan.js';
import { pipelineOf } from '../../../src/automl/stage-specs.js';
import { ConfigProperties } from '../../../src/config/properties.js';
import { graphOf } from '../../../src/ml/onnx/export.js';
import { TrainedModel } from '../../../src/ml/trained-model.js';
import { withExtras } from '../../../src/model/extras.js';
import { runOnnx } from '../../support/onnx.js';
import { seededRandom, useSession } from '../../support/session.js';
import { columnOf, gap, mixedRows, pick } from '../../support/tables.js';

const { session } = useSession();
const rowsOf = (length, make) => Array.from({ length }, (_, row) => make(row));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const normalFrom = (random) => () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());

async function learn(rows, options) {
  const data = session.fromRows(rows);
  const model = await pipelineOf((await planTable(data, { label: 'y', ...options })).stages).fit(data);
  const trained = new TrainedModel(new PipelineModel([]), model);
  return {
    learner: model.stages.at(-1),
    predict: (others) => columnOf(model.transform(session.fromRows(others)), 'prediction'),
    async byOnnx(others) {
      const graph = graphOf(await trained.chain(await data.schema()));
      return (await runOnnx(graph, others)).map(({ prediction }) => prediction);
    },
    /** Each row's base and effects, added up. */
    async byReasons(others) {
      const explaining = await withExtras(trained, { explain: 'all' }, { config: new ConfigProperties({}) });
      const explained = await (await explaining.score(session.fromRows(others))).collect();
      return explained.map((row) => sum(Object.entries(row).flatMap(([name, x]) => (/^effect_/.test(name) ? x : []))));
    },
  };
}

describe.each(['fast', 'normal'])('claims with an exposure, at %s effort', async (effort) => {
  const random = seededRandom(3);
  const rateOf = ({ age, zone }) => Math.exp(-0.5 - 2 * age + (zone === 'city' ? 1 : 0));
  function poisson(mean) {
    let count = 0;
    for (let product = random(); product > Math.exp(-mean); product *= random()) count++;
    return count;
  }
  const rows = rowsOf(3000, () => {
    const policy = { age: random(), zone: random() < 0.4 ? 'city' : 'land', years: 0.1 + 3 * random() };
    return { ...policy, y: poisson(rateOf(policy) * policy.years) };
  });
  const model = await learn(rows, { effort, wishes: { exposureCol: 'years' } });
  const policies = pick(rows, 'age', 'zone', 'years');
  const predictions = await model.predict(policies);

  test('are near the true means, and add up', () => {
    const misses = policies.map((policy, row) => Math.abs(predictions[row] / (rateOf(policy) * policy.years) - 1));
    expect(sum(misses) / rows.length).toBeLessThan(effort === 'fast' ? 0.25 : 0.15);
    expect(sum(predictions) / sum(rows.map(({ y }) => y))).toBeCloseTo(1, 1);
  });

  test('go with the exposure, and are refused without one', async () => {
    const predictFor = (...all) => model.predict(all.map((years) => ({ ...policies[0], years })));
    const [one, ten, none] = await predictFor(1, 10, 0);
    expect([ten / one, none]).toEqual([expect.closeTo(10), 0]);
    for (const years of [null, -2]) await expect(predictFor(1, years)).rejects.toThrow('"years" is blank, negative');
  });

  test('are the same from ONNX, and from their reasons', async () => {
    const [few, expected] = [policies.slice(0, 30), predictions.slice(0, 30)];
    expect(gap(await model.byOnnx(few), expected)).toBeLessThan(1e-5);
    expect(gap(await model.byReasons(few), expected)).toBeLessThan(1e-5);
  });
});

test('amounts that are mostly 0 get predictions above 0, with the right total', async () => {
  const random = seededRandom(8);
  const normal = normalFrom(random);
  const rows = rowsOf(2000, () => {
    const x = random();
    return { x, y: random() < 0.05 + 0.4 * x ? Math.exp(5 + 2 * x + normal()) : 0 };
  });
  const { learner, predict } = await learn(rows);
  const predictions = await predict(rows);
  expect(learner.traits.variancePower).toBe(1.5);
  expect(Math.min(...predictions)).toBeGreaterThan(0);
  expect(Math.abs(sum(predictions) / sum(rows.map(({ y }) => y)) - 1)).toBeLessThan(0.03);
});

test('one freak label does not spoil the other predictions', async () => {
  const random = seededRandom(9);
  const rows = rowsOf(1000, () => random()).map((x) => ({ x, y: 10 * x + random() }));
  const { predict } = await learn([...rows, { x: 0.5, y: 1e12 }]);
  const misses = (await predict(rows)).map((prediction, row) => Math.abs(prediction - rows[row].y));
  expect(Math.max(...misses)).toBeLessThan(1.5);
});

describe('a trend', () => {
  const normal = normalFrom(seededRandom(5));
  const later = [800, 1000, 1600].map((t) => ({ t, x: 1 }));

  test('goes on where time is the only column', async () => {
    const { predict } = await learn(rowsOf(800, (t) => ({ t, y: t / 10 + normal() })));
    expect(gap(await predict(later), [80, 100, 160])).toBeLessThan(0.02);
  });

  test('goes on beside what only trees can learn, but not to a mistyped time', async () => {
    const model = await learn(
      rowsOf(800, (row) => {
        const [t, x] = [row + 0.5, normal()];
        return { t, x, y: t / 10 + 15 * Math.abs(x) + normal() };
      }),
    );
    const predictions = await model.predict(later);
    expect(gap(predictions, [95, 115, 175])).toBeLessThan(0.03);
    expect(gap(await model.byOnnx(later), predictions)).toBeLessThan(1e-5);
    expect(gap(await model.byReasons(later), predictions)).toBeLessThan(1e-5);
    expect((await model.predict([{ t: 80_000, x: 1 }]))[0]).toBeLessThan(130);
  });

  test('is not taken from a column with a tail, whose far values are outliers', async () => {
    const rows = rowsOf(500, () => Math.exp(normal())).map((size) => ({ size, y: 10 * size + normal() - 5 }));
    const largest = Math.max(...rows.map(({ y }) => y));
    const [prediction] = await (await learn(rows)).predict([{ size: largest / 2 }]);
    expect(prediction).toBeLessThan(1.5 * largest);
  });
});

test.each(['fast', 'normal'])('the labels of rows of weight 0 change nothing at %s effort', async (effort) => {
  const good = mixedRows(200).map(({ a, b, y }, row) => ({ a, b, shop: `shop ${row % 40}`, y, w: 1 }));
  async function predictAfter(y) {
    const rows = [...good, ...good.slice(0, 10).map((row) => ({ ...row, y, w: 0 }))];
    return (await learn(rows, { effort, wishes: { weightCol: 'w' } })).predict(good);
  }
  expect(await predictAfter(999)).toEqual(await predictAfter(10));
});

test('the leaderboard finds no gain in noise', async () => {
  const random = seededRandom(6);
  const normal = normalFrom(random);
  const gains = [];
  for (let table = 0; table < 4; table++) {
    const rows = rowsOf(800, () => ({ shop: `shop ${Math.floor(80 * random())}`, x: normal(), y: normal() }));
    const mean = sum(rows.map(({ y }) => y)) / rows.length;
    const constant = Math.sqrt(sum(rows.map(({ y }) => (y - mean) ** 2)) / rows.length);
    gains.push(1 - (await learn(rows)).learner.leaderboard.at(-1).error / constant);
  }
  expect(sum(gains) / gains.length).toBeLessThan(0.004);
});
