// Records a history of each workflow as replay fixtures: node scripts/record-histories.js LABEL [NAME...].
// Run it whenever a workflow's commands change. Never replace older fixtures: users have such histories too.
import { writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Client, Connection } from '@temporalio/client';
import proto from '@temporalio/proto';
import { Project, root, until } from '../test/support/project.js';

const [label, ...only] = process.argv.slice(2);
if (!label) throw new Error('Give a label for the new fixtures, such as the version.');

const project = new Project();
project.write('rows.csv', ['x,y', ...Array.from({ length: 260 }, (_, i) => `${i},${i % 7}`)].join('\n'));
const recipe = (version) => `import { GBTRegressor, Pipeline, VectorAssembler, defineRecipe } from 'braise';
  export default defineRecipe({
    name: 'rows',
    transformer: { transform: async (config, rows) => (config.get('hang') ? new Promise(() => setInterval(Date.now, ${version})) : rows) },
    tuning: (config) => config.get('tune') && { params: { GBTRegressor: { maxDepth: [1, 2, 3, 4] } }, folds: 2, halving: config.get('tune') === 'halving' },
    featurePipeline: { createPipeline: () => new Pipeline([new VectorAssembler({ inputCols: ['x'] })]) },
    pipeline: { apply: () => new Pipeline([new GBTRegressor({ labelCol: 'y', maxIter: 3 })]) },
  });`;
project.write('recipe.ts', recipe(1000));
const task = (name, ...flags) => [
  name,
  'recipe.ts',
  '--data',
  'rows.csv',
  ...(name.endsWith('train') ? [] : ['--out', 'out.csv']),
  ...flags,
];

await project.dev();
const connection = await Connection.connect({
  address: `127.0.0.1:${JSON.parse(project.read('.braise/server/server.json')).port}`,
});
const client = new Client({ connection });

/** The same number of bytes, so that the encoding stays valid, without naming this machine. */
function anonymous(bytes) {
  let text = Buffer.from(bytes).toString('latin1');
  for (const name of [project.folder, root, `@${hostname()}/`]) text = text.replaceAll(name, '_'.repeat(name.length));
  return Buffer.from(text, 'latin1');
}

async function record(name, { workflowId }) {
  if (only.length > 0 && !only.includes(name)) return;
  for (let runId, part = 0; part === 0 || runId; part++) {
    const history = await client.workflow.getHandle(workflowId, runId).fetchHistory();
    const bytes = anonymous(proto.temporal.api.history.v1.History.encode(history).finish());
    writeFileSync(
      join(root, `test/fixtures/histories/${label}-${name}${part ? `-before-${part}` : ''}.pb.gz`),
      gzipSync(bytes),
      { flag: 'wx' },
    );
    runId = history.events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId;
  }
}

try {
  await record('train', await project.ok(...task('train')));
  await record('features', await project.ok(...task('features')));
  await record('score-continued', await project.ok(...task('score', '--partition-rows', 1)));
  await record('score-pieces', await project.ok(...task('score', '--set', 'read.pieceBytes=1000')));
  await record('train-pieces', await project.ok(...task('train', '--set', 'read.pieceBytes=1000')));
  const scored = await project.ok(...task('score', '--partition-rows', 100));
  await record('score', scored);
  project.write('recipe.ts', recipe(2000));
  await record('score-reset', await project.ok('runs', 'reset', scored.workflowId, '--from', 'score'));
  const lenient = ['--name', 'gated', '--set', 'retrain.baseline=false', '--set', 'webhook=env:ABSENT'];
  const everything = ['--set', 'retrain.approval=1h', '--set', 'retrain.refit=true', '--out', 'out.csv'];
  const asking = project.start(...task('retrain', ...lenient, ...everything, '--partition-rows', 100, '--json'));
  await record('retrain-approved', await project.ok('runs', 'approve', (await asking.says(/runs approve (\S+)/))[1]));
  await record('retrain-unchanged', await project.ok(...task('retrain', ...lenient, ...everything)));
  await record('retrain-held', await project.ok(...task('retrain')));
  await record('train-tuned', await project.ok(...task('train', '--set', 'tune=1')));
  await record('train-halved', await project.ok(...task('train', '--set', 'tune=halving')));
  const plain = ['--data', 'rows.csv', '--label', 'y'];
  await record('train-blend', await project.ok('train', ...plain, '--name', 'blend'));
  await record(
    'train-budget',
    await project.ok('train', ...plain, '--name', 'blend', '--effort', 'best', '--budget', '3s'),
  );
  const series = [...plain, '--time', 'x', '--horizon', 7, '--name', 'ahead'];
  await record('train-forecast', await project.ok('train', ...series));
  await record(
    'retrain-forecast',
    await project.ok('retrain', ...series, '--set', 'forecast.origins=3', '--out', 'out.csv'),
  );
  const day = (i) => new Date(Date.UTC(2026, 0, 1 + i)).toISOString().slice(0, 10);
  project.write(
    'dated.csv',
    ['day,x,y', ...Array.from({ length: 260 }, (_, i) => `${day(i)},${i % 7},${i % 7}`)].join('\n'),
  );
  const dated = ['recipe.ts', '--data', 'dated.csv', '--name', 'dated'];
  await record('retrain-by-time', await project.ok('retrain', ...dated));
  const backtest = await project.ok('backtest', ...dated, '--every', '2M', '--out', 'past.csv');
  await record('backtest', backtest);
  await record('backtest-period', { workflowId: `${backtest.workflowId}:backtest-period-2` });
  await record('train-failed', (await project.run(...task('train', '--label', 'absent', '--json'))).json);
  await project.ok(...task('train', '--name', 'watched', '--set', 'evaluation.idColumns=x'));
  await project.ok(...task('score', '--name', 'watched'));
  await record('monitor', await project.ok('monitor', 'watched', '--data', 'rows.csv'));
  await project.ok('schedule', 'create', 'again', 'recipe.ts', '--data', 'rows.csv', '--cron', '0 2 29 2 *');
  project.write('worse.csv', project.read('rows.csv').replace(/,(\d)/g, ',10$1'));
  const worse = (schedule) =>
    project.ok('monitor', 'watched', '--data', 'worse.csv', '--set', `monitor.retrain=${schedule}`);
  await record('monitor-astray', await worse('absent'));
  await record('monitor-degraded', await worse('again'));
  const hanging = await project.ok(...task('train', '--set', 'hang=1', '--detach'));
  const handle = client.workflow.getHandle(hanging.workflowId);
  await until(async () => (await handle.describe()).raw.pendingActivities[0]?.activityType.name === 'transform');
  await record('train-cancelled', await project.ok('runs', 'cancel', hanging.workflowId));
} finally {
  await connection.close();
  await project.dispose();
}
