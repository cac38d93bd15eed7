import { describe, expect, test } from 'vitest';
import { fillInDates, parseZonedTime } from '../../../src/base/dates.js';
import { findRows, keysOf } from '../../../src/data/row-matching.js';
import { measureGain, modelScoreOf } from '../../../src/evaluation/bootstrap.js';
import { clustersOf } from '../../../src/evaluation/clusters.js';
import { bestConstant } from '../../../src/gate/metrics.js';
import { judgeAgainstBaseline, judgeAgainstChampion as judge } from '../../../src/gate/verdict.js';
import { recognise } from '../../../src/diff/recognition.js';
import { LEARNED } from '../../../src/model/training-rows.js';
import { Registry } from '../../../src/registry/registry.js';
import { FolderBackend } from '../../../src/store/folder-backend.js';
import { Store } from '../../../src/store/store.js';
import { seededRandom, useSession } from '../../support/session.js';

const { session, file } = useSession();
const random = seededRandom(11);
const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
const draw = (rows, value) => Float64Array.from({ length: rows }, (_, row) => value(row));
const withErrors = (labels, size) => ({
  kind: 'regression',
  labels,
  predictions: labels.map((y) => y + size * normal()),
});

async function contest(metric, challenger, rival, clusters) {
  const [a, b] = [challenger, rival].map((outcomes) => modelScoreOf(metric, outcomes));
  return {
    metric,
    rows: a.entries,
    challenger: a.value,
    rival: b.value,
    gain: await measureGain(a, b, metric === 'R2', clusters),
  };
}

const judgeAgainstChampion = (result, version, policy, claim) =>
  judge(result, version, policy, { isFresher: false, isContinuation: false, losses: 0, ...claim });

describe('the bootstrap', () => {
  const policy = { policy: 'better', margin: 0.01 };

  test('of 100 challengers that are no better, few pass, though nearly half lead by the margin', async () => {
    let [leads, passes] = [0, 0];
    for (let i = 0; i < 100; i++) {
      const labels = draw(60, normal);
      const result = await contest('RMSE', withErrors(labels, 1), withErrors(labels, 1));
      leads += result.gain.value > 0.01;
      passes += judgeAgainstChampion(result, 1, policy).passed;
    }
    expect(leads).toBeGreaterThan(35);
    expect(passes).toBeLessThan(8);
  });

  test('it is paired: a small gain shows through the noise that both models share', async () => {
    const labels = draw(200, normal);
    const rival = withErrors(labels, 1);
    const challenger = {
      ...rival,
      predictions: rival.predictions.map((value, row) => labels[row] + 0.97 * (value - labels[row])),
    };
    expect(judgeAgainstChampion(await contest('RMSE', challenger, rival), 1, policy).passed).toBe(true);
  });

  test.each([20, 5])('on %i groups whose rows err alike, few equal challengers pass', async (groups) => {
    const ids = Int32Array.from({ length: groups * 20 }, (_, row) => row / 20);
    const labels = draw(ids.length, normal);
    const withGroupErrors = () => {
      const effects = draw(groups, normal);
      return {
        kind: 'regression',
        labels,
        predictions: labels.map((y, row) => y + effects[ids[row]] + 0.3 * normal()),
      };
    };
    const passes = { byRow: 0, byGroup: 0 };
    for (let i = 0; i < 60; i++) {
      const models = [withGroupErrors(), withGroupErrors()];
      passes.byRow += judgeAgainstChampion(await contest('RMSE', ...models), 1, policy).passed;
      passes.byGroup += judgeAgainstChampion(await contest('RMSE', ...models, clustersOf(ids)), 1, policy).passed;
    }
    expect(passes.byRow).toBeGreaterThan(10);
    expect(passes.byGroup).toBeLessThan(6);
  });

  const result = (value, spread) => ({
    metric: 'RMSE',
    rows: 500,
    challenger: 1 - value,
    rival: 1,
    gain: { value, low: value - spread, high: value + spread },
  });

  test('a fresher challenger need only be no worse, unless a policy is set', () => {
    const passes = (gain, claim, more) => judgeAgainstChampion(gain, 1, { margin: 0.01, ...more }, claim).passed;
    const fresher = { isFresher: true };
    const goingOn = { isFresher: true, isContinuation: true };
    expect([{}, fresher].map((claim) => passes(result(-0.005, 0.02), claim))).toEqual([false, true]);
    expect([fresher, goingOn].map((claim) => passes(result(-0.05, 0.1), claim))).toEqual([false, true]);
    expect([-0.3, -0.8].map((gain) => passes(result(gain, 0.1), goingOn))).toEqual([true, false]);
    expect(passes(result(0, 0.02), goingOn, { policy: 'better' })).toBe(false);
    expect(passes(result(-0.05, 0.1), goingOn, { policy: 'unless-worse' })).toBe(false);
  });

  test('in 60 nights of challengers that are only as good, hardly a champion is replaced', () => {
    const replaced = (lossesBy) =>
      Array.from({ length: 400 }).filter(() =>
        Array.from({ length: 60 }).some(
          (_, night) =>
            judgeAgainstChampion(result(0.02 * normal(), 0.04), 1, policy, { losses: lossesBy(night) }).passed,
        ),
      ).length;
    expect(replaced((night) => night)).toBeLessThan(20);
    expect(replaced(() => 0)).toBeGreaterThan(200);
  });

  test.each([10_000, 150_000])("of %i rows, one large miss of the champion's promotes no worse model", async (rows) => {
    const labels = draw(rows, normal);
    const champion = withErrors(labels, 1);
    const predictions = champion.predictions.map((value, row) => labels[row] + 1.02 * (value - labels[row]));
    champion.predictions[7] += Math.sqrt(0.2 * rows);
    const outcome = await contest('RMSE', { ...champion, predictions }, champion);
    expect(outcome.gain.value).toBeGreaterThan(0.06);
    expect(judgeAgainstChampion(outcome, 1, policy).passed).toBe(false);
  });

  test('its interval is as wide as theory says, with few resamples too', async () => {
    const labels = draw(40_000, normal);
    const { gain } = await contest('RMSE', withErrors(labels, 0.97), withErrors(labels, 1));
    // Each RMSE has a standard error of 1 / sqrt(2n), and the two are independent.
    expect((gain.high - gain.low) / 2).toBeCloseTo(1.96 / Math.sqrt(40_000), 2.7);
  });

  test.each(['RMSE', 'R2', 'MASE'])('it knows which way %s points', async (metric) => {
    const labels = draw(500, () => 10 * normal());
    const [good, bad] = [2, 5].map((size) => ({ ...withErrors(labels, size), scale: 3 }));
    expect(judgeAgainstChampion(await contest(metric, good, bad), 1, policy).passed).toBe(true);
    expect(
      judgeAgainstChampion(await contest(metric, bad, good), 1, { ...policy, policy: 'unless-worse' }).passed,
    ).toBe(false);
  });

  test('the reason says what fell short', () => {
    const standing = { metric: 'MAE', rows: 1200, challenger: 9.95, rival: 10 };
    expect(
      judgeAgainstChampion({ ...standing, gain: { value: 0.005, low: 0.001, high: 0.01 } }, 3, policy).because,
    ).toBe("its MAE of 9.95 is 0.5% better than version 3's 10 on 1,200 test rows, short of the 1% margin");
    expect(judgeAgainstBaseline({ ...standing, gain: { value: 0.05, low: -0.02, high: 0.12 } }).because).toMatch(
      /may be noise \(95% interval -2% to 12%\)$/,
    );
    expect(judgeAgainstBaseline({ ...standing, gain: { value: 7e-15, low: 0, high: 0 } }).because).toContain(
      'is the same as',
    );
  });

  test.each(['MAE', 'MAPE'])('a constant that beats the mean on %s does not beat the baseline', async (metric) => {
    const labels = draw(2000, () => Math.exp(2 * normal()));
    const constant = (value) => ({ kind: 'regression', labels, predictions: draw(2000, () => value) });
    const [mean, median] = [constant(Math.exp(2)), constant(1)];
    expect(judgeAgainstBaseline(await contest(metric, median, mean)).passed).toBe(true);
    const baseline = constant(
      bestConstant(
        metric,
        draw(2000, () => Math.exp(2 * normal())),
      ),
    );
    expect(judgeAgainstBaseline(await contest(metric, median, baseline)).passed).toBe(false);
  });
});

describe('rows', () => {
  const table = (...values) => session.fromRows(values.map((v) => ({ v })));

  test('of identical rows, only as many count as seen as the champion trained on', async () => {
    const [trained, all] = [await keysOf(table(1, 1, 1, 2), ['v']), await keysOf(table(1, 1, 1, 1, 2, 3), ['v'])];
    const rows = { key: { hashes: trained }, flags: new Uint8Array(4).fill(LEARNED) };
    const { flags } = await recognise(rows, 6, () => all, Int32Array.of(2, 3, 4, 5));
    expect([...flags.subarray(2)].map(Boolean)).toEqual([true, false, true, false]);
  });

  test('they are found in another order, without a column that one side rewrote', async () => {
    const wanted = session.fromRows([3, 9, 1].map((id) => ({ id, size: id + 0.5 })));
    const among = session.fromRows([1, 2, 3].map((id) => ({ id, size: id * 100 })));
    expect([...(await findRows(wanted, among, ['id', 'size']))]).toEqual([2, -1, 0]);
  });
});

describe('the registry', () => {
  const objects = { model: '', modelCode: '', transformerCode: '', settings: '', schema: '', trainingKeys: '' };
  async function registryOf(name, ...challengers) {
    const registry = new Registry(new Store(new FolderBackend(file('store'))));
    const model = {
      name,
      recipe: name,
      createdAt: '',
      workflowId: '',
      runId: '',
      metrics: {},
      trainingRows: 1,
      objects,
    };
    for (const [i, challenger] of challengers.entries())
      await registry.register({ ...model, challenger, idempotencyKey: `${i}` });
    return registry;
  }

  test('rollbacks go back through the promotions, to the version that was live before the first', async () => {
    const registry = await registryOf('a', false, true, true, true);
    expect((await registry.resolve('a')).version).toBe(1);
    for (const version of [2, 3, 3, 4]) await registry.promote('a', version);
    for (const version of [3, 2, 1]) expect((await registry.rollback('a')).version).toBe(version);
    await expect(registry.rollback('a')).rejects.toThrow(/had no champion before/);
    await expect(registry.promote('a', 9)).rejects.toThrow(/no version "9"/);
    await expect(registry.promote('a', 1, { alias: 'v2' })).rejects.toThrow(/taken for a version/);
  });

  test('with no champion, a rollback goes to the version that was live before, past held ones', async () => {
    const registry = await registryOf('c', false, true, false);
    expect(await registry.rollback('c')).toMatchObject({ version: 1, previous: 3 });
    expect((await registry.resolve('c', 'champion')).version).toBe(1);
  });

  test('of challengers that beat one champion at once, one is promoted, and a retry changes nothing', async () => {
    const registry = await registryOf('b', false, ...Array(8).fill(true));
    const decide = (version) => registry.decide('b', { version, passed: true, rival: 1, reason: '' }, `key${version}`);
    const events = await Promise.all([2, 3, 4, 5, 6, 7, 8, 9].map(decide));
    expect(events.filter(({ action }) => action === 'promote')).toHaveLength(1);
    expect(await decide(2)).toEqual(events[0]);
    expect(await registry.history('b')).toHaveLength(8);
  });
});

test('dates go by the calendar of their time zone', () => {
  // The day before has 23 hours.
  const now = new Date('2026-03-29T22:30:00Z');
  expect(fillInDates('{date} {date-1d} {hour-1h} {year}/{month}/{day+2d} {a,b}', now, 'Europe/Berlin')).toBe(
    '2026-03-30 2026-03-29 23 2026/03/01 {a,b}',
  );
  expect(parseZonedTime('2026-03-29', 'Europe/Berlin', '23:59:59').toISOString()).toBe('2026-03-29T21:59:59.000Z');
  expect(parseZonedTime('2026-03-29T02:00+05:30', 'Europe/Berlin').toISOString()).toBe('2026-03-28T20:30:00.000Z');
  expect(() => parseZonedTime('2026-02-30', 'UTC')).toThrow(/not a time/);
});
