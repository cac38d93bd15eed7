// The no-code recipe against default LightGBM and scikit-learn, on five shared folds of real tables.
// node bench/accuracy.js [TABLE...]. Delete bench/.work/tables to run the peers again.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigProperties, MLEvaluator, noCodeRecipe } from '../dist/index.js';
import { root } from '../test/support/project.js';
import { python, withSession, work } from './support.js';

const FOLDS = [0, 1, 2, 3, 4];
const folder = join(work, 'tables');
if (!existsSync(join(folder, 'peers.json'))) {
  mkdirSync(folder, { recursive: true });
  const run = (...args) => execFileSync(python(), args, { stdio: 'inherit' });
  // Only its data files are used, and it depends on much.
  run('-m', 'pip', 'install', '-q', '--no-deps', 'islp==0.6.0');
  run(join(root, 'bench/peers/tables.py'), join(root, 'node_modules/vega-datasets/data'), folder);
}
const { versions, tables } = JSON.parse(readFileSync(join(folder, 'peers.json'), 'utf8'));

/** The recipe is told the label and nothing else, so a wrong guess at the task stops the benchmark. */
async function errorOf(session, { file, label, classify }) {
  const config = new ConfigProperties({ 'evaluation.labelColumn': label });
  const table = session.read(join(folder, file));
  let sum = 0;
  for (const fold of FOLDS) {
    const [train, test] = ['<>', '='].map((is) => table.filter(`fold ${is} ${fold}`).drop('fold'));
    const metrics = await MLEvaluator.prototype.evaluate(
      config,
      await noCodeRecipe.pipeline.train(config, train),
      test,
    );
    sum += metrics.find(({ name }) => name === (classify ? 'LOG_LOSS' : 'RMSE')).value;
  }
  return sum / FOLDS.length;
}

const wanted = process.argv.slice(2);
const margins = [];
console.log(`${versions}\n\n| Table | Rows | Metric | Braise | LightGBM | scikit-learn | Against the better | Seen |`);
console.log('| --- | --: | --- | --: | --: | --: | --: | --- |');
for (const table of tables.filter(({ name }) => wanted.length === 0 || wanted.includes(name))) {
  const { name, rows, classify, lightgbm, sklearn, seen } = table;
  const ours = await withSession((session) => errorOf(session, table));
  const margin = 100 * (ours / Math.min(lightgbm, sklearn) - 1);
  margins.push(margin);
  const errors = [ours, lightgbm, sklearn].map((error) => error.toPrecision(4));
  const cells = [
    name,
    rows.toLocaleString('en'),
    classify ? 'log loss' : 'RMSE',
    ...errors,
    `${margin > 0 ? '+' : ''}${margin.toFixed(1)}%`,
    seen ? 'yes' : 'no',
  ];
  console.log(`| ${cells.join(' | ')} |`);
}
const worst = Math.max(...margins);
console.log(
  `\nBetter than both on ${margins.filter((margin) => margin < 0).length} of ${margins.length}. The worst margin is ${worst.toFixed(1)}%.`,
);
process.exitCode = Number(worst > 3);
