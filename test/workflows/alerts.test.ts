// What reaches the webhook, and what stays a matter for a person.
import { ActivityFailure, ApplicationFailure } from '@temporalio/common';
import { describe, expect, test, vi } from 'vitest';
import { dismissMatters, openMatters } from '../../src/alerts/matters.js';
import { Outbox } from '../../src/alerts/outbox.js';
import { startWebhook } from '../support/webhook.js';
import { change, csvOf, gen, worldProject } from '../support/world.js';

const rows = gen(600, 0);
const blank = (column) => change(rows, () => ({ [column]: '' }));
const TICK = { schedule: 'nightly' };

async function watched(...statuses) {
  const project = worldProject();
  const { calls, url: webhook } = await startWebhook(...statuses);
  await project.train(rows, { trees: 5 });
  return Object.assign(project, {
    calls,
    webhook,
    /** The events since the last call. */
    heard: () => calls.splice(0).map(({ event }) => event),
    matters: async () => (await openMatters(project.braise.store)).map(({ event }) => event),
    tick: (table, settings) => project.score(table, { webhook, ...settings }, {}, TICK),
  });
}

describe('a finding', () => {
  test('calls once while it lasts, and again when it comes back or another joins it', async () => {
    const project = await watched();
    const night = async (table) => (await project.tick(table), [project.heard(), await project.matters()]);
    expect(await night(rows)).toEqual([[], []]);
    expect(await night(blank('b'))).toEqual([['warned'], ['warned']]);
    expect(await night(blank('b').slice(50))).toEqual([[], ['warned']]);
    expect(await night(change(blank('b'), () => ({ a: '' })))).toEqual([['warned'], ['warned']]);
    expect(await night(rows)).toEqual([[], []]);
    expect(await night(blank('b'))).toEqual([['warned'], ['warned']]);
  });

  test('that the webhook refused is sent again the next night', async () => {
    const project = await watched(400);
    expect((await project.tick(blank('b'))).warnings.at(-1)).toMatch(/webhook was not told/);
    await project.tick(blank('b'));
    expect(project.calls.map(({ event, status }) => `${event} ${status}`)).toEqual(['warned 400', 'warned 200']);
  });

  test('is not ended by a run that failed before the check, nor by a run by hand', async () => {
    const project = await watched();
    await project.tick(blank('b'));
    await project.tick(rows, { 'checks.minRows': 'many' });
    await project.score(rows);
    expect((await project.matters()).sort()).toEqual(['failed', 'warned']);
    await dismissMatters(project.braise.store);
    expect(await project.matters()).toEqual([]);
  });

  test("cannot mention a chat's channel", async () => {
    const project = worldProject();
    const { calls, url: webhook } = await startWebhook();
    const spread = (from) => change(rows, (_, i) => ({ '<!channel>': from + (i % 7) }));
    await project.train(spread(0), { trees: 5 });
    await project.score(spread(100), { webhook });
    expect(calls[0].text).toContain('"&lt;!channel&gt;" has drifted');
  });
});

test('alerts.events picks the events, and a promotion comes with the finished run', async () => {
  const project = await watched();
  const { webhook } = project;
  await project.retrain(rows, { webhook }, { out: 'out.csv' });
  expect(project.calls.splice(0)).toMatchObject([
    { event: 'promoted', run: { status: 'completed', output: { rows: 600 } } },
  ]);
  await project.retrain(rows, { webhook, trees: 2 });
  expect(project.heard()).toEqual([]);
  await project.retrain(rows, { webhook, trees: 3, 'alerts.events': 'held, failed' });
  expect(project.heard()).toEqual(['held']);
  expect((await project.retrain(rows, { webhook, 'alerts.events': 'hled' })).error.message).toMatch(/Choose from/);
});

test('a hold that only a person can clear calls once, and lasts until a version is promoted', async () => {
  const project = await watched();
  const inCents = (size) => change(gen(size, 0), ({ a }) => ({ a: a * 100 }));
  await project.retrain(inCents(650), { webhook: project.webhook }, {}, TICK);
  await project.retrain(inCents(700), { webhook: project.webhook }, {}, TICK);
  expect(project.heard()).toEqual(['blocked', 'warned']);
  expect(await project.matters()).toContain('blocked');
  await project.braise.registry.promote('m', 3);
  expect(await project.matters()).not.toContain('blocked');
});

describe('a retraining that was also to score', () => {
  test.each([
    ['its data is missing', (project) => project.path('absent.csv'), 'load'],
    ['its learner fails', (project) => project.write('bad.csv', csvOf(change(rows, () => ({ y: 'high' })))), 'train'],
  ])('scores with the champion when %s, and still fails', async (_, makeData, stage) => {
    const project = await watched();
    project.write('new.csv', csvOf(gen(40, 5)));
    const request = { recipe: 'recipe.ts', data: makeData(project), scoreData: 'new.csv', out: 'out.csv' };
    const result = await project.braise.run('retrain', { ...request, overrides: { webhook: project.webhook } });
    expect(result).toMatchObject({ status: 'failed', error: { stage }, output: { rows: 40 }, model: { version: 1 } });
    expect(project.lines('out.csv')).toHaveLength(41);
    expect(project.calls.at(-1)).toMatchObject({
      event: 'failed',
      text: expect.stringContaining('still scored 40 rows'),
    });
  });
});

test('a run whose last record cannot be written has failed, and says so', async () => {
  const project = await watched();
  const beforeActivity = (name) => {
    if (name === 'record')
      throw new ActivityFailure('', name, name, undefined, '', ApplicationFailure.nonRetryable('The disk is full.'));
  };
  const result = await project.score(rows, { webhook: project.webhook }, {}, { beforeActivity });
  expect(result).toMatchObject({ status: 'failed', error: { message: 'The disk is full.' } });
  expect(project.heard()).toEqual(['failed']);
});

test('an alert that its own worker could not send is left for one that can', async () => {
  const project = await watched();
  await project.retrain(rows, { webhook: 'env:LATER_HOOK' });
  vi.stubEnv('LATER_HOOK', project.webhook);
  for (let round = 0; round < 2; round++) await new Outbox(project.braise.store).send();
  vi.unstubAllEnvs();
  expect(project.heard()).toEqual(['promoted']);
});
