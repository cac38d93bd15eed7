import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Control } from '../../../apps/control/control.js';
import { Schedules } from '../../../apps/control/schedules.js';
import { Home } from '../../../src/base/home.js';
import { until } from '../../support/project.js';
import { TRAIN, newProject, reversed, salesCsv, shuffled, withSales } from '../../support/projects.js';
import { connectTo, payloadsOf } from '../../support/temporal.js';
import { startWebhook } from '../../support/webhook.js';

async function schedulesOf(project) {
  const runs = await connectTo(project);
  const connecting = { client: runs.client };
  const schedules = new Schedules(new Control(new Home(project.home), {}, connecting, () => undefined));
  const resultOf = (workflowId) =>
    runs.client.workflow
      .getHandle(workflowId)
      .result()
      .catch((error) => error.cause.details[0]);
  /** Waits for the schedule's next run, and gives its result. */
  async function next(id, start) {
    const { recent } = await schedules.describe(id);
    // A run's ID holds its time to the second.
    await until(() => Date.now() > Date.parse(recent.at(-1)?.at ?? 0) + 1000);
    await start();
    const isNew = ({ workflowId }) => recent.every((old) => old.workflowId !== workflowId);
    return resultOf((await until(async () => (await schedules.describe(id)).recent.find(isNew))).workflowId);
  }
  return { runs, schedules, resultOf, trigger: (id) => next(id, () => schedules.trigger(id)), next };
}

test('a schedule that is left alone promotes good models, holds bad ones and catches up', async () => {
  const project = withSales(newProject());
  const webhook = await startWebhook(503);
  project.env.HOOK = webhook.url;
  const every = ['--every', '4s', '--paused', '--data', 'sales.csv'];
  const created = await project.run(
    'schedule',
    'create',
    'nightly',
    'recipe.ts',
    ...every,
    '--set',
    'webhook=env:HOOK',
  );
  expect(created.stderr).toMatch(/No worker is there.*braise dev/);
  let dev = await project.dev();
  await project.ok('schedule', 'create', 'brief', 'recipe.ts', ...every, '--catch-up', '10s', '--every', '2s');
  const { runs, schedules, trigger, next } = await schedulesOf(project);

  const first = await next('nightly', () => project.ok('schedule', 'trigger', 'nightly'));
  expect(first.promotion).toEqual({
    promoted: true,
    champion: 1,
    reason: expect.stringMatching(
      /^Version 1 is promoted: its RMSE of [\d.]+ is [\d.]+% better than the naive baseline's/,
    ),
  });
  const same = await trigger('nightly');
  expect(same.promotion).toMatchObject({ promoted: false, skipped: true, champion: 1 });
  expect(same.stages.map(({ name }) => name)).toEqual(['load']);

  project.write('sales.csv', reversed(salesCsv(400, 2)));
  const changed = await trigger('nightly');
  expect(changed.promotion).toMatchObject({
    promoted: true,
    champion: 2,
    reason: expect.stringContaining("better than version 1's"),
  });
  expect(changed.warnings).toEqual([
    expect.stringMatching(/^The label "y" has drifted/),
    expect.stringMatching(/RMSE is .* up from/),
  ]);

  project.write('sales.csv', shuffled(salesCsv(400, 3)));
  const useless = await trigger('nightly');
  expect(useless.promotion).toMatchObject({
    promoted: false,
    champion: 2,
    reason: expect.stringMatching(/^Version 3 is held: .* seem to belong to other rows/),
  });

  project.write('sales.csv', 'id,x,city,y\n');
  expect((await trigger('nightly')).error.stage).toBe('load');
  const verdicts = webhook.calls.filter(({ event }) => event !== 'warned');
  expect(webhook.calls[3]).toMatchObject({ event: 'warned', text: expect.stringContaining('has drifted') });
  expect(verdicts.map(({ event, status }) => `${event} ${status}`)).toEqual([
    'promoted 503',
    'promoted 200',
    'promoted 200',
    'blocked 200',
    'failed 200',
  ]);
  expect(webhook.calls[1]).toMatchObject({
    key: webhook.calls[0].key,
    text: `sales: ${first.promotion.reason}`,
    task: 'retrain',
  });
  expect(webhook.calls[2].key).not.toBe(webhook.calls[0].key);
  expect(Buffer.concat(payloadsOf(await runs.histories(first.workflowId))).includes('s3cr3t')).toBe(false);

  project.write('sales.csv', reversed(salesCsv(400, 2)));
  await next('nightly', () => project.ok('schedule', 'resume', 'nightly'));
  await next('brief', () => schedules.resume('brief'));
  await dev.stop();
  const downAt = Date.now();
  expect(project.processes('server')).toEqual([]);
  await sleep(13_000);
  const upAt = Date.now();
  dev = await project.dev();
  const after = await schedulesOf(project);
  const ticks = Array.from({ length: 3 }, (_, i) => (Math.ceil(downAt / 4000) + i) * 4000).filter(
    (tick) => tick < upAt,
  );
  expect(ticks.length).toBeGreaterThanOrEqual(2);
  for (const tick of ticks) {
    const id = `nightly-${new Date(tick).toISOString().replace('.000', '')}`;
    await until(() => after.runs.describe(id));
    expect((await after.resultOf(id)).promotion.skipped).toBe(true);
  }
  expect((await project.ok('schedule', 'pause', 'nightly')).missed).toBe(0);
  expect((await project.ok('schedule', 'show', 'brief')).missed).toBeGreaterThan(0);
  await project.ok('schedule', 'delete', 'brief');
  await until(
    async () =>
      (await project.ok('schedule', 'list')).map(({ id, paused }) => `${id} ${paused}`).join() === 'nightly true',
  );

  const score = () => project.ok('score', 'sales', '--data', 'sales.csv', '--out', 'out.csv');
  expect((await score()).model.version).toBe(2);
  const scoredByTwo = project.read('out.csv');
  await project.ok('models', 'rollback', 'sales');
  expect((await score()).model.version).toBe(1);
  expect(project.read('out.csv')).not.toBe(scoredByTwo);
  const history = await project.ok('models', 'history', 'sales');
  expect(history.map(({ action, version }) => `${action} ${version}`)).toEqual([
    'promote 1',
    'promote 2',
    'hold 3',
    'rollback 1',
  ]);
  expect(dev.stderr).toMatch(/nightly-\S+ completed\. The data, code and config are unchanged since version 2/);
});

test("a backfilled run sees its own day, in the schedule's time zone", async () => {
  const project = withSales(
    newProject(),
    `transformer: { transform: (c, d) => d.withColumn('at', sql\`\${d.session.now.toISOString()}\`) }`,
  );
  await project.dev();
  await project.ok(...TRAIN);
  for (const day of [1, 2]) project.write(`in/2026-03-0${day}.csv`, salesCsv(10 * day));
  const job = ['--task', 'score', '--data', 'in/{date-1d}.csv', '--out', 'out/{year}/{month}{day}.csv'];
  const { next } = await project.ok(
    'schedule',
    'create',
    'daily',
    'sales',
    '--cron',
    '30 0 * * *',
    '--time-zone',
    'asia/tokyo',
    ...job,
  );
  expect(next.map((time) => time.slice(11, 16))).toEqual(Array(5).fill('15:30'));
  await project.ok('schedule', 'backfill', 'daily', '--from', '2026-03-02', '--to', '2026-03-03');
  await until(() => project.exists('out/2026/0303.csv'));
  expect(project.lines('out/2026/0302.csv')).toHaveLength(11);
  expect(project.lines('out/2026/0303.csv')).toHaveLength(21);
  expect(project.lines('out/2026/0303.csv')[1]).toContain('2026-03-02T15:30:00.000Z');

  const refusals = [
    [['--cron', '0 25 * * *'], /cron line "0 25 \* \* \*" is not valid/],
    [['--cron', '0 2 30 2 *'], /never fires/],
    [['--every', '1h', '--time-zone', 'Mars/Olympus'], /"Mars\/Olympus" is not a time zone/],
    [['--every', '1h', '--set', 'retrain.metric=RSME'], /cannot rank models by "RSME"/],
    [['--every', '1h', '--set', 'evaluation.metrics=RSME'], /"evaluation.metrics" has "RSME"/],
    [['--every', '1h', '--set', 'retrain.margn=0.1'], /Did you mean "retrain.margin"/],
    [['--every', '1h', '--set', 'db=postgres://me:pw@127.0.0.1/x'], /env:NAME/],
    [[], /--cron.*--every/],
  ];
  for (const [flags, message] of refusals) {
    const { code, stderr } = await project.run(
      'schedule',
      'create',
      'bad',
      'recipe.ts',
      '--data',
      'sales.csv',
      ...flags,
    );
    expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  }
  expect((await project.run('schedule', 'show', 'bad')).stderr).toMatch(/no schedule "bad"/);
});
