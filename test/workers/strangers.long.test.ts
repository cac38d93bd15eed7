// What a client without the home's key can get a worker of the embedded server to do.
import { rmSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { connect } from '../../apps/sdk/client.js';
import { Home } from '../../src/base/home.js';
import { plainConnector } from '../../workers/engine.js';
import { Host } from '../../workers/host.js';
import { HELD, heldProject, release, startUntil, startedId } from '../support/held.js';
import { until } from '../support/project.js';
import { TRAIN, sharedProject, withSales } from '../support/projects.js';
import { RARELY, statusOf, tick } from '../support/schedules.js';
import { activitiesOf, connectTo, serverOf } from '../support/temporal.js';
import { startWebhook } from '../support/webhook.js';

const taskQueue = 'braise-sales';
const ASKING = ['retrain', 'recipe.ts', '--data', 'sales.csv', '--name', 'asked', '--set', 'retrain.approval=1h'];
const jobIn = ({ folder }, config = {}) => ({
  recipe: 'sales',
  name: 'theirs',
  directory: folder,
  config: { trainingDataSetId: 'sales.csv', ...config },
});

/** Gives the result, or the words of the failure. */
const execute = ({ client }, type, input) =>
  client.workflow
    .execute(type, { workflowId: crypto.randomUUID(), taskQueue, args: [input] })
    .catch(({ cause }) => cause.message);

async function waitsAfter(runs, workflowId, ...signal) {
  const handle = runs.client.workflow.getHandle(workflowId);
  await handle.signal(...signal);
  // A query is answered only after the signals before it.
  await handle.query('__temporal_workflow_metadata');
  return (await runs.waitingFor(await runs.describe(workflowId))) !== undefined;
}

describe('under braise dev', () => {
  const project = withSales(sharedProject(), HELD);
  let trained;
  beforeAll(async () => {
    await project.dev();
    trained = await project.ok(...TRAIN);
  });

  test('a run starts only with an input that is signed, unchanged, and for its task', async () => {
    const { url: webhook, calls } = await startWebhook();
    const runs = await connectTo(project);
    const signed = await runs.inputOf(trained.workflowId);
    const refused = [
      await execute(runs, 'trainWorkflow', jobIn(project, { webhook })),
      await execute(runs, 'trainWorkflow', { ...signed, name: 'theirs' }),
      await execute(runs, 'retrainWorkflow', signed),
    ];
    expect(refused).toEqual(Array(3).fill(expect.stringMatching(/not signed for .*braise\/client/)));
    expect([calls, (await project.ok('runs', 'list')).length]).toEqual([[], 1]);
    expect(await execute(runs, 'trainWorkflow', signed)).toMatchObject({ model: { name: 'sales', version: 2 } });
  });

  test("a program signs an input of its own, and a wrong recipe's name fails", async () => {
    const runs = await connectTo(project);
    const braise = await connect({ client: runs.client, home: project.home });
    const input = await braise.sign('train', { ...jobIn(project), name: 'mine' });
    expect(await execute(runs, 'trainWorkflow', input)).toMatchObject({ model: { name: 'mine', version: 1 } });
    project.write('.braise/recipes/churn.json', project.read('.braise/recipes/sales.json'));
    const astray = await braise.sign('train', { ...jobIn(project), recipe: 'churn', name: 'churn' });
    expect(await execute(runs, 'trainWorkflow', astray)).toMatch(/asks for the recipe "churn".* holds "sales"/);
    expect(project.exists('.braise/store/models/churn')).toBe(false);
  });

  test("an activity that another's workflow schedules is refused", async () => {
    const { url: webhook, calls } = await startWebhook();
    const { client } = await connectTo(project);
    const service = client.workflowService;
    const handle = await client.workflow.start('theirs', { workflowId: 'theirs', taskQueue: 'theirs' });
    const poll = () => service.pollWorkflowTaskQueue({ namespace: 'default', taskQueue: { name: 'theirs' } });
    const { taskToken } = await client.withDeadline(Date.now() + 60_000, poll);
    const input = client.options.loadedDataConverter.payloadConverter.toPayload({
      webhook,
      notice: { text: 'Hi', name: 'm' },
    });
    const activity = { activityId: '1', activityType: { name: 'notify' }, taskQueue: { name: taskQueue } };
    const attributes = { ...activity, input: { payloads: [input] }, startToCloseTimeout: { seconds: 60 } };
    const commands = [{ commandType: 1, scheduleActivityTaskCommandAttributes: attributes }];
    await service.respondWorkflowTaskCompleted({ namespace: 'default', taskToken, commands });
    const failed = async () =>
      (await handle.fetchHistory()).events.find((each) => each.activityTaskFailedEventAttributes);
    const { failure } = (await until(failed)).activityTaskFailedEventAttributes;
    expect([failure.message, calls]).toEqual([expect.stringContaining('did not come from a worker'), []]);
    await handle.terminate();
  });

  test.each([
    [
      'made up',
      () => ({ payloads: [{ metadata: { encoding: Buffer.from('json/plain') }, data: Buffer.from('{"code":"x"}') }] }),
    ],
    ["the activity's own input", ({ input }) => input],
  ])('a result that is %s fails the run', async (_, resultFor) => {
    const runs = await connectTo(project);
    project.write('hold', '');
    const command = await startUntil(project, 'trains', project.lines('trains').length + 1, ...TRAIN, '--no-cache');
    const workflowId = await startedId(command);
    const activity = activitiesOf((await runs.histories(workflowId))[0]).at(-1);
    const request = { namespace: 'default', workflowId, activityId: activity.activityId, result: resultFor(activity) };
    await runs.client.workflowService.respondActivityTaskCompletedById(request);
    expect((await command.done).json.error.message).toBe(
      'The result of train did not come from a worker of this home.',
    );
    release(project);
  });

  test('only a signed answer to this very question approves', async () => {
    const runs = await connectTo(project);
    const ask = async (...flags) => (await project.start(...ASKING, ...flags).says(/runs approve (\S+)/))[1];
    const first = await ask();
    expect(await waitsAfter(runs, first, 'approve')).toBe(true);
    const question = await runs.waitingFor(await runs.describe(first));
    expect(await waitsAfter(runs, first, 'approve', '', { answer: 'approve', workflowId: first, question })).toBe(true);
    expect((await project.ok('runs', 'approve', first, '--note', 'Fine')).promotion.reason).toContain(
      'approved (Fine)',
    );

    const [{ history }] = await runs.histories(first);
    const { input } = history.events.findLast(
      (each) => each.workflowExecutionSignaledEventAttributes,
    ).workflowExecutionSignaledEventAttributes;
    const second = await ask('--name', 'other');
    expect(
      await waitsAfter(runs, second, 'approve', '', await runs.decode({ payloads: input.payloads.slice(1) })),
    ).toBe(true);
    expect((await project.ok('runs', 'reject', second)).promotion.promoted).toBe(false);
  });

  test("another's schedule is not taken for Braise's, and a changed job is put back", async () => {
    const runs = await connectTo(project);
    const { schedule } = runs.client;
    await project.ok('schedule', 'create', 'nightly', 'recipe.ts', ...RARELY, '--data', 'sales.csv');
    const { memo, spec, action } = await schedule.getHandle('nightly').describe();
    const theirs = { ...action, args: [jobIn(project)] };
    await schedule.create({ scheduleId: 'theirs', memo, spec, action: theirs });
    await schedule.getHandle('nightly').update((before) => ({ ...before, action: theirs }));
    const isTold = async () =>
      (await statusOf(project)).attention.some(({ text }) => /changed outside Braise/.test(text));
    await until(isTold);
    expect((await tick(project, 'nightly')).status).toBe('completed');
    expect((await project.ok('schedule', 'list')).map(({ id, input }) => [id, input.name])).toEqual([
      ['nightly', undefined],
    ]);
    expect(project.exists('.braise/store/models/theirs')).toBe(false);
  });
});

test('the unsigned runs and schedules of an earlier release go on, and nothing unsigned after them', async () => {
  const project = heldProject();
  rmSync(project.path('hold'));
  const host = new Host(new Home(project.home), {}, () => undefined, { connector: plainConnector });
  await host.engine();
  // With the mark that such a release left, commands that come by address do not know the server, and sign nothing.
  const { createdAt } = JSON.parse(project.read('.braise/server/set-up'));
  project.write('.braise/server/set-up', JSON.stringify({ createdAt, isSearchable: true }));
  project.env = { TEMPORAL_ADDRESS: `127.0.0.1:${serverOf(project).port}` };
  const ended = await project.ok(...TRAIN);
  await project.ok('schedule', 'create', 'nightly', 'recipe.ts', ...RARELY, '--data', 'sales.csv');
  const { workflowId: waitingTick } = await project.ok('schedule', 'trigger', 'nightly');
  const asking = project.start(...ASKING);
  const [, asked] = await asking.says(/runs approve (\S+)/);
  await asking.stop('SIGINT');
  project.write('hold', '');
  const held = await startUntil(
    project,
    'trains',
    project.lines('trains').length + 1,
    ...TRAIN,
    '--name',
    'held',
    '--no-cache',
  );
  await held.stop('SIGINT');
  release(project);
  await host.close();

  project.env = {};
  await project.dev();
  const runs = await connectTo(project);
  const input = await runs.inputOf(ended.workflowId);
  expect(input.signature).toBeUndefined();
  for (const id of [await startedId(held), waitingTick])
    expect((await project.ok('runs', 'watch', id)).status).toBe('completed');
  expect(await waitsAfter(runs, asked, 'approve')).toBe(true);
  expect((await project.ok('runs', 'approve', asked)).promotion.promoted).toBe(true);
  expect((await tick(project, 'nightly')).status).toBe('completed');
  expect((await project.ok('runs', 'reset', ended.workflowId, '--from', 'train')).status).toBe('completed');
  expect((await execute(runs, 'trainWorkflow', input)).status).toBe('completed');
  expect(await execute(runs, 'retrainWorkflow', input)).toMatch(/not signed/);
  expect(await execute(runs, 'trainWorkflow', jobIn(project))).toMatch(/not signed/);
  expect((await project.ok('runs', 'replay')).status).toBe('completed');
});
