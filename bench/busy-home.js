// A home with many runs. One real night of retraining and scoring is copied, with its record, events, version and verdict.
import { readdirSync, utimesSync } from 'node:fs';
import { until } from '../test/support/project.js';

/** Leaves `braise dev` running, and gives it. */
export async function fillHome(project, runs) {
  const stored = (folder) =>
    readdirSync(project.path(`.braise/store/${folder}`), { recursive: true })
      .filter((name) => name.endsWith('.json'))
      .map((name) => JSON.parse(project.read(`.braise/store/${folder}/${name}`)));
  const store = (key, document) => project.write(`.braise/store/${key}.json`, JSON.stringify(document));

  await project.run('init');
  const job = ['recipe.ts', '--data', 'synthetic-sales.csv'];
  await project.ok('retrain', ...job);
  const dev = await project.dev('--console-port', 0);
  await project.ok(
    'schedule',
    'create',
    'nightly',
    ...job,
    '--set',
    'trees=2',
    '--out',
    'out.csv',
    '--cron',
    '0 2 29 2 *',
  );
  await project.ok('schedule', 'trigger', 'nightly');
  const record = await until(() => stored('runs').find(({ schedule, finishedAt }) => schedule && finishedAt));
  const [event] = stored('events/schedule-nightly');
  const version = stored('models').find(({ version }) => version === 2);
  const verdict = stored('aliases').find(({ action }) => action === 'hold');
  for (let run = 3; run <= runs; run++) {
    const startedAt = new Date(Date.parse(record.startedAt) - run * 3600_000).toISOString();
    const workflowId = `nightly-${startedAt}`;
    const file = store(`runs/${run}/record`, {
      ...record,
      startedAt,
      finishedAt: startedAt,
      result: { ...record.result, workflowId },
    });
    utimesSync(file, new Date(startedAt), new Date(startedAt));
    store(`events/schedule-nightly/${startedAt.replace(/[-:.]/g, '')}-${run}-${event.event}`, { ...event, workflowId });
    store(`models/${version.name}/${run}`, { ...version, version: run });
    store(`aliases/${version.name}/${run}`, { ...verdict, version: run });
  }
  return dev;
}
