// How long lists and `status` take in a home with many runs: node bench/listing.js [RUNS]. One real night of retraining and
// scoring is copied, with its record, its events, its version and its verdict.
import { readdirSync, utimesSync } from 'node:fs';
import { Project, until } from '../test/support/project.js';
import { machine, median, seconds } from './support.js';

const runs = Number(process.argv[2] ?? 10_000);
const COMMANDS = [
  'status',
  'status --json',
  'runs list',
  'runs list --json',
  'runs show nightly',
  'schedule list',
  'models list',
];
const project = new Project();
const stored = (folder) =>
  readdirSync(project.path(`.braise/store/${folder}`), { recursive: true })
    .filter((name) => name.endsWith('.json'))
    .map((name) => JSON.parse(project.read(`.braise/store/${folder}/${name}`)));
const store = (key, document) => project.write(`.braise/store/${key}.json`, JSON.stringify(document));

async function time(words) {
  const times = [];
  for (let round = 0; round < 3; round++) {
    let stderr;
    times.push(await seconds(async () => ({ stderr } = await project.run(...words.split(' ')))));
    if (/✗|Warning/.test(stderr)) throw new Error(stderr);
  }
  return Number(median(times).toFixed(2));
}

try {
  await project.run('init');
  const job = ['recipe.ts', '--data', 'synthetic-sales.csv'];
  await project.ok('retrain', ...job);
  const dev = await project.dev();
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
    const file = store(`runs/${run}/record`, { ...record, startedAt, result: { ...record.result, workflowId } });
    utimesSync(file, new Date(startedAt), new Date(startedAt));
    store(`events/schedule-nightly/${startedAt.replace(/[-:.]/g, '')}-${run}-${event.event}`, { ...event, workflowId });
    store(`models/${version.name}/${run}`, { ...version, version: run });
    store(`aliases/${version.name}/${run}`, { ...verdict, version: run });
  }
  const table = {};
  for (const words of COMMANDS) table[words] = { 'with dev': await time(words) };
  await dev.stop();
  for (const words of COMMANDS) table[words]['without'] = await time(words);
  console.log(`${machine}. ${(await project.ok('runs', 'list')).length} runs; medians of 3, in seconds (target 1).`);
  console.table(table);
} finally {
  await project.dispose();
}
