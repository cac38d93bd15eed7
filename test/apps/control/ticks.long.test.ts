// When the real server fires, around changes of the clocks.
import { Client } from '@temporalio/client';
import { beforeAll, expect, test } from 'vitest';
import { connect } from '../../../apps/sdk/client.js';
import { wallClock } from '../../../src/base/dates.js';
import { until } from '../../support/project.js';
import { TRAIN, newProject, sharedProject, withSales } from '../../support/projects.js';
import { statusOf } from '../../support/schedules.js';
import { connectTo, serverOf } from '../../support/temporal.js';

const project = withSales(sharedProject());
const YEAR = new Date().getUTCFullYear();
const SCORING = ['sales', '--task', 'score', '--data', 'sales.csv', '--out', 'out/{date}.csv'];
beforeAll(async () => {
  await project.dev();
  await project.ok(...TRAIN);
});

/** The times that the schedule's live ticks and backfills both come from. */
async function ticksOf({ client }, scheduleId, from, to) {
  const [startTime, endTime] = [from, to].map((time) => ({ seconds: Date.parse(time) / 1000 }));
  const reply = await client.workflowService.listScheduleMatchingTimes({
    namespace: 'default',
    scheduleId,
    startTime,
    endTime,
  });
  return reply.startTime.map(({ seconds }) => new Date(Number(seconds) * 1000));
}

async function create(cron, timeZone) {
  const runs = await connectTo(project);
  const { schedules } = await connect({ client: runs.client, home: project.home });
  const { id } = await schedules.create(crypto.randomUUID(), {
    input: { recipe: 'other' },
    cron,
    timeZone,
    paused: true,
  });
  return (from, to) => ticksOf(runs, id, from, to).finally(() => schedules.delete(id));
}

test.each([
  ['0 2 * * *', 'Europe/Berlin', () => true],
  ['30 1 * * *', 'America/New_York', () => true],
  ['30 2 * * *', 'America/New_York', () => true],
  ['0 4 * * *', 'America/New_York', () => true],
  ['0 0 * * *', 'America/Santiago', () => true],
  ['30 23 * * *', 'America/Santiago', () => true],
  ['30 23 * * *', 'America/Nuuk', () => true],
  ['15 2 * * *', 'Australia/Lord_Howe', () => true],
  ['45 1 * * *', 'Australia/Lord_Howe', () => true],
  ['0 2 * * SUN', 'Europe/Berlin', (day) => day.getUTCDay() === 0],
  ['0 1 1-7 * *', 'America/New_York', (day) => day.getUTCDate() <= 7],
  ['0 2 25-31 * *', 'Europe/Berlin', (day) => day.getUTCDate() >= 25],
])('"%s" in %s fires once on each of its days', async (cron, timeZone, isItsDay) => {
  const [from, to] = [`${YEAR}-01-01`, `${YEAR + 2}-01-01`];
  const ticks = await (await create(cron, timeZone))(`${YEAR - 1}-12-29`, `${YEAR + 2}-01-03`);
  const clocks = ticks.map((time) => wallClock(time, timeZone)).filter((clock) => clock > from && clock < to);
  const days = [];
  for (const day = new Date(from); day < new Date(to); day.setUTCDate(day.getUTCDate() + 1))
    if (isItsDay(day)) days.push(day.toISOString().slice(0, 10));
  expect(clocks.map((clock) => clock.slice(0, 10))).toEqual(days);
  const [minute, hour] = cron.split(' ').map((field) => field.padStart(2, '0'));
  // Only the time that the clocks skip moves.
  expect(clocks.filter((clock) => !clock.endsWith(`${hour}:${minute}:00`)).length).toBeLessThanOrEqual(2);
});

test('an hourly line fires in each hour that passes', async () => {
  const ticks = await (await create('15 * * * *', 'Europe/Berlin'))(`${YEAR}-10-24`, `${YEAR}-11-02`);
  expect([ticks.length, new Set(ticks.map((time) => time.getUTCMinutes()))]).toEqual([9 * 24, new Set([15])]);
});

test.each([
  ['0 2 * * *', 'Europe/Berlin', '2026-03-28', '2026-03-30', ['28T01:00', '29T01:00', '30T00:00']],
  ['30 1 * * *', 'America/New_York', '2025-11-01', '2025-11-03', ['01T05:30', '02T05:30', '03T06:30']],
])('a backfill of "%s" in %s runs each day once', async (cron, zone, from, to, times) => {
  const id = zone.split('/')[1];
  await project.ok('schedule', 'create', id, ...SCORING, '--cron', cron, '--time-zone', zone, '--paused');
  await project.ok('schedule', 'backfill', id, '--from', from, '--to', to);
  await until(() => project.exists(`out/${to}.csv`));
  expect((await project.ok('schedule', 'show', id)).recent.map(({ at }) => at.slice(8, 16))).toEqual(times);
});

test('a backfill may end today, but not later', async () => {
  await project.ok('schedule', 'create', 'monthly', ...SCORING, '--cron', '0 0 1 * *', '--paused');
  const backfill = (from, to) => project.run('schedule', 'backfill', 'monthly', '--from', from, '--to', to);
  const today = new Date().toISOString().slice(0, 10);
  for (const from of [today, `${YEAR + 1}-12-30`])
    expect(await backfill(from, `${YEAR + 1}-12-31`)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/future/),
    });
  expect((await backfill(today, today)).code).toBe(0);
});

test('a schedule that an earlier release stored gets its skipped night, and keeps a line that is now refused', async () => {
  const runs = await connectTo(project);
  await project.ok(
    'schedule',
    'create',
    'old',
    ...SCORING,
    '--cron',
    '0 2 * * *',
    '--time-zone',
    'Europe/Berlin',
    '--paused',
  );
  const handle = runs.client.schedule.getHandle('old');
  const storeAsBefore = async (cron) => {
    await handle.update((before) => ({
      ...before,
      spec: { timezone: 'Europe/Berlin', cronExpressions: [cron] },
      action: { ...before.action, memo: { schedule: { task: 'score', cron } } },
    }));
    await until(async () => {
      const { schedule } = (await handle.describe()).action.memo;
      return schedule.cron === cron && schedule.specYear;
    });
  };
  await storeAsBefore('5 2 * * *');
  expect(await ticksOf(runs, 'old', '2026-03-28', '2026-03-31')).toHaveLength(3);
  await storeAsBefore('0 4 1-7 * MON');
  expect(await ticksOf(runs, 'old', '2026-01-01', '2027-01-01')).toHaveLength(12);
});

test("another team's schedule with a codec breaks no command, and a cluster is given no written secret", async () => {
  const runs = await connectTo(project);
  const encode = async (payloads) =>
    payloads.map(({ data }) => ({ metadata: { encoding: Buffer.from('binary/x') }, data }));
  const dataConverter = { payloadCodecs: [{ encode, decode: async (payloads) => payloads }] };
  const { schedule } = new Client({ connection: runs.client.connection, dataConverter });
  const action = { type: 'startWorkflow', workflowType: 'invoice', taskQueue: 'billing', args: [1] };
  await schedule.create({
    scheduleId: 'billing',
    memo: { team: 'billing' },
    spec: { cronExpressions: ['0 3 1 1 *'] },
    action,
  });
  const listed = async () => (await runs.client.workflowService.listSchedules({ namespace: 'default' })).schedules;
  await until(async () => (await listed()).some(({ scheduleId }) => scheduleId === 'billing'));

  // To another home, this server is a cluster.
  const team = withSales(newProject());
  team.env = { TEMPORAL_ADDRESS: `127.0.0.1:${serverOf(project).port}` };
  expect((await team.ok('schedule', 'list')).map(({ id }) => id)).not.toContain('billing');
  expect((await team.run('schedule', 'show', 'billing')).stderr).toMatch(/no schedule "billing"/);
  expect((await statusOf(team)).events).not.toContain('failed');

  const refusal = expect.stringMatching(/"db.*" holds a secret.*env:NAME/);
  team.write('recipe.ts', team.read('recipe.ts').replace("name: 'sales'", "name: 'team'"));
  team.write(
    'own.ts',
    team.read('recipe.ts').replace("name: 'team'", "name: 'team', config: { 'db.token': 'hunter22' }"),
  );
  for (const command of [
    [...TRAIN, '--set', 'db.password=hunter22'],
    [...TRAIN, '--set', 'db=postgres://me:hunter22@127.0.0.1/x'],
    ['train', 'own.ts', '--data', 'sales.csv'],
    ['schedule', 'create', 'leaky', 'recipe.ts', '--every', '1d', '--data', 'sales.csv', '--set', 'db.apiKey=hunter22'],
  ])
    expect(await team.run(...command)).toMatchObject({ code: 2, stderr: refusal });
  await team.start('worker', 'recipe.ts').says(/Ready/);
  const args = [{ recipe: 'team', config: { trainingDataSetId: 'sales.csv', 'db.password': 'hunter22' } }];
  const direct = runs.client.workflow.execute('trainWorkflow', {
    workflowId: 'direct',
    taskQueue: 'braise-team',
    args,
  });
  expect(await direct.catch(({ cause }) => cause.message)).toEqual(refusal);
  team.write('db.json', '{ "db.password": "hunter22" }');
  const { workflowId } = await team.ok(...TRAIN, '--config', 'db.json', '--set', 'db.password=env:HOME');
  expect(JSON.stringify(await runs.inputOf(workflowId))).not.toContain('hunter22');
});
