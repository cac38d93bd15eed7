import { rmSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { NO_BROWSER, launchBrowser } from '../support/browser.js';
import { until } from '../support/project.js';
import { SCORE, TRAIN, salesCsv, salesRecipe, sharedProject, withSales } from '../support/projects.js';
import { connectTo, serverOf } from '../support/temporal.js';

const NOTED = `transformer: { transform: (c, d) => (note('ran', 'transform'), d) },
  pipeline: { apply: (c) => (note('ran', 'train'), trees(c)) },
  evaluator: { evaluate: () => (note('ran', 'evaluate'), [{ name: 'Answer', value: 42, valueType: 'double' }]) }`;

/** What a reset to `train` runs again. The second training is the refit. */
const FROM_TRAIN = ['train', 'train', 'evaluate'];

/** Predicts `value`, but fails for the rows from `failFrom` on. */
const constant = (
  value,
  failFrom = Infinity,
) => `config: { 'evaluation.labelColumn': 'y' }, pipeline: { train: () => 0, async score(c, d) {
  const [{ first }] = await d.select('min(id) as first').collect();
  if (c.task === 'score' && first >= ${failFrom}) { await sleep(500); throw new TypeError('the bug'); }
  return d.withColumn('prediction', '${value}');
} }`;

const project = withSales(sharedProject());
beforeAll(() => project.dev());

function takeNotes() {
  const notes = project.lines('ran');
  rmSync(project.path('ran'), { force: true });
  return notes;
}
const predictions = () =>
  project
    .lines('out.csv')
    .slice(1)
    .map((line) => line.split(',').at(-1));

async function trainNoted() {
  project.write('recipe.ts', salesRecipe(NOTED));
  const result = await project.ok(...TRAIN);
  takeNotes();
  return result;
}

async function failInFanOut(partitionRows, failFrom) {
  project.write('recipe.ts', salesRecipe(constant(1, failFrom)));
  await project.ok(...TRAIN);
  const { json } = await project.run(...SCORE, '--partition-rows', partitionRows, '--json');
  expect(json.error.stage).toBe('score');
  project.write('recipe.ts', salesRecipe(constant(2)));
  return json;
}

/** The workflow task that scheduled the nth activity of a type, in the latest run. */
async function resetPoint(runs, workflowId, type, nth = 0) {
  const { history } = (await runs.histories(workflowId)).at(-1);
  const scheduled = history.events.flatMap((event) => event.activityTaskScheduledEventAttributes ?? []);
  return Number(
    scheduled.filter(({ activityType }) => activityType.name === type).at(nth).workflowTaskCompletedEventId,
  );
}

async function successorOf(runs, { workflowId, runId }) {
  await until(
    async () => (await runs.describe(workflowId)).workflowExecutionInfo.execution.runId !== runId,
    'a new run',
  );
  return project.ok('runs', 'watch', workflowId);
}

describe('from the terminal', () => {
  test('reset runs that stage and the later ones, past the cache', async () => {
    const { workflowId, runId, model } = await trainNoted();
    const result = await project.ok('runs', 'reset', workflowId, '--from', 'train');
    expect(takeNotes()).toEqual(FROM_TRAIN);
    expect(result.runId).not.toBe(runId);
    expect(result.model.version).toBe(model.version + 1);
    expect(await project.ok('runs', 'show', workflowId)).toMatchObject(result);
    expect(await project.run('runs', 'reset', workflowId, '--from', 'scor')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('load, transform, check, split'),
    });
    expect((await project.ok('runs', 'replay', workflowId)).histories).toHaveLength(1);
  });

  test('partitions that older code scored in an earlier page are scored again', async () => {
    project.write('sales.csv', salesCsv(260));
    const failed = await failInFanOut(1, 254);
    const runs = await connectTo(project);
    await runs.client.workflowService.resetWorkflowExecution({
      namespace: 'default',
      workflowExecution: failed,
      workflowTaskFinishEventId: await resetPoint(runs, failed.workflowId, 'score', -1),
      requestId: crypto.randomUUID(),
    });
    expect((await successorOf(runs, failed)).output).toMatchObject({ rows: 260, partitions: 260 });
    expect(predictions()).toEqual(Array(260).fill('2'));
    expect((await project.ok('runs', 'replay', failed.workflowId)).status).toBe('completed');
  });

  test('the embedded server keeps runs for a year', async () => {
    const { config } = await (
      await connectTo(project)
    ).client.workflowService.describeNamespace({ namespace: 'default' });
    expect(Number(config.workflowExecutionRetentionTtl.seconds)).toBe(365 * 86400);
  });
});

describe.skipIf(NO_BROWSER)('in the Temporal UI (needs Chromium)', () => {
  let browser, page;
  beforeAll(async () => {
    browser = await launchBrowser();
    page = await browser.newPage({ viewport: { width: 1400, height: 1000 } });
    page.setDefaultTimeout(60_000);
  });
  afterAll(() => browser?.close());

  const open = ({ workflowId, runId }, tab = 'timeline') =>
    page.goto(
      `http://127.0.0.1:${serverOf(project).uiPort}/namespaces/default/workflows/${workflowId}/${runId}/${tab}`,
    );

  async function pressReset(run, eventId) {
    await open(run);
    await page.getByRole('button', { name: 'Reset', exact: true }).first().click();
    await page.getByTestId('workflow-reset-event-id-select-button').locator('visible=true').click();
    await page.getByRole('option', { name: new RegExp(`^${eventId} `) }).click();
    await page.getByTestId('confirm-modal-button').locator('visible=true').click();
  }

  test('a past run tells its story, and Reset runs only that stage and the later ones', async () => {
    const run = await trainNoted();
    await open(run);
    await page.getByText(`Train on ${run.split.train} rows`).first().waitFor();
    await open(run, 'user-metadata');
    await until(
      async () =>
        (await Promise.all(page.frames().map((frame) => frame.content().catch(() => '')))).join().includes('Answer 42'),
      'the metrics',
    );

    const runs = await connectTo(project);
    await pressReset(run, await resetPoint(runs, run.workflowId, 'train'));
    await successorOf(runs, run);
    expect(takeNotes()).toEqual(FROM_TRAIN);
  });

  test('Reset in mid fan-out, after the bug is fixed, gives output from the new code alone', async () => {
    project.write('sales.csv', salesCsv(400));
    const failed = await failInFanOut(5, 380);
    const runs = await connectTo(project);
    await pressReset(failed, await resetPoint(runs, failed.workflowId, 'score', -1));
    expect((await successorOf(runs, failed)).status).toBe('completed');
    expect(predictions()).toEqual(Array(400).fill('2'));
  });

  test('"Start workflow like this one" runs the present code', async () => {
    const run = await trainNoted();
    project.write('recipe.ts', salesRecipe(NOTED.replace('42', '43')));
    await open(run);
    await page.getByRole('button', { name: 'More Actions' }).first().click();
    await page.getByText('Start Workflow Like This One').locator('visible=true').click();
    await until(
      async () => (await page.locator('.cm-content').first().textContent()).includes('"recipe"'),
      'the copied input',
    );
    await page.getByTestId('start-workflow-button').click();
    expect((await successorOf(await connectTo(project), run)).metrics).toEqual({ Answer: 43 });
  });
});
