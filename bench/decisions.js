// Reasons and intervals beside LightGBM: node bench/decisions.js [explain] [intervals]
// The intervals are on the unseen regression tables of bench/accuracy.js, so run that first.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadModel } from '../dist/index.js';
import { Project } from '../test/support/project.js';
import { flightsCsv, machine, median, runPython, withSession, work } from './support.js';

const LEVEL = 0.9;
const EXPLAINED_ROWS = 100_000;
const NUMBERS = [
  'distance',
  'month(date) as month',
  'day(date) as day',
  'isodow(date) as weekday',
  'hour(date) as hour',
  'minute(date) as minute',
  'hash(origin) % 250 as origin',
  'hash(destination) % 250 as destination',
];
const peer = (...args) => JSON.parse(runPython('decisions.py', ...args.map(String)));

/** 100 trees of depth 6, on both cores. Braise's time is that of the stage, which also predicts and writes checkpoints. */
async function explain(project) {
  const csv = await flightsCsv();
  await withSession((session) =>
    session
      .read(csv)
      .select('delay', ...NUMBERS)
      .randomSplit([1, 9])[0]
      .write(project.path('flights.csv')),
  );
  await withSession((session) =>
    session.read(project.path('flights.csv')).limit(EXPLAINED_ROWS).write(project.path('some.csv')),
  );
  const inputCols = NUMBERS.map((item) => item.split(' ').at(-1));
  project.write(
    'recipe.ts',
    `import { GBTRegressor, Pipeline, VectorAssembler, defineRecipe } from 'braise';
    const stages = [new VectorAssembler({ inputCols: ${JSON.stringify(inputCols)} }), new GBTRegressor({ labelCol: 'delay', maxDepth: 6 })];
    export default defineRecipe({ name: 'delays', pipeline: { apply: () => new Pipeline(stages) } });`,
  );
  await project.ok('train', 'recipe.ts', '--data', 'flights.csv', '--set', 'evaluation.trainRatio=1');
  const [braiseTimes, others] = [[], []];
  for (let round = 0; round < 3; round++) {
    const { stages } = await project.ok(
      'score',
      'delays',
      '--data',
      'some.csv',
      '--out',
      'out.parquet',
      '--explain',
      'all',
      '--no-cache',
    );
    braiseTimes.push(stages.find(({ name }) => name === 'score').seconds);
    others.push(peer('explain', project.path('flights.csv'), 'delay', EXPLAINED_ROWS));
  }
  const { leaves } = (await loadModel('delays', { home: project.home })).stages[1].params.forests[0];
  const seconds = median(others.map(({ seconds }) => seconds));
  console.log(
    `Explaining ${EXPLAINED_ROWS} rows: Braise ${median(braiseTimes).toFixed(1)} s with ${leaves.length} leaves, LightGBM ${seconds.toFixed(1)} s with ${others[0].leaves}.`,
  );
}

/** The interval score is the width, plus 2 / (1 - level) times any miss. */
function judge(labels, { low, high }) {
  const mean = (of) => labels.reduce((sum, label, row) => sum + of(label, row), 0) / labels.length;
  return {
    covered: mean((label, row) => label >= low[row] && label <= high[row]),
    score: mean(
      (label, row) => high[row] - low[row] + (2 / (1 - LEVEL)) * Math.max(0, low[row] - label, label - high[row]),
    ),
  };
}

async function intervals(project) {
  const folder = join(work, 'tables');
  const tables = JSON.parse(readFileSync(join(folder, 'tables.json'), 'utf8')).filter(
    ({ loss, seen }) => loss === 'squared' && !seen,
  );
  console.log(
    `Intervals of ${LEVEL}\n\n| Table | Covered | Standard errors off | LightGBM covered | Score against LightGBM's |`,
  );
  const ratios = [];
  for (const { name, stem, label } of tables) {
    const data = (part) => ['--data', join(folder, `${stem}.${part}.csv`)];
    const { split } = await project.ok('train', ...data('train'), '--label', label, '--name', stem);
    await project.ok('score', stem, ...data('test'), '--interval', LEVEL, '--out', 'out.parquet');
    const rows = await withSession((session) => session.read(project.path('out.parquet')).collect());
    const [labels, low, high] = [label, 'prediction_low', 'prediction_high'].map((column) =>
      rows.map((row) => row[column]),
    );
    const [braise, other] = [{ low, high }, peer('interval', join(folder, stem), label, LEVEL)].map((ends) =>
      judge(labels, ends),
    );
    // Both the rows that calibrate and those that judge are samples.
    const error = Math.sqrt(LEVEL * (1 - LEVEL) * (1 / rows.length + 1 / Math.min(4000, split.test)));
    ratios.push(braise.score / other.score);
    const cells = [braise.covered, (braise.covered - LEVEL) / error, other.covered, ratios.at(-1)].map((value) =>
      value.toFixed(3),
    );
    console.log(`| ${name} | ${cells.join(' | ')} |`);
  }
  console.log(
    `Geometric mean: ${Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length).toFixed(3)}`,
  );
}

const wanted = process.argv.slice(2);
const project = new Project();
console.log(machine);
try {
  await project.dev();
  for (const job of [explain, intervals]) if (wanted.length === 0 || wanted.includes(job.name)) await job(project);
} finally {
  await project.dispose();
}
