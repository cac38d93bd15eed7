// The no-code recipe beside CatBoost, AutoGluon and early-stopped LightGBM, on one shared split of each of 24 real tables.
// node bench/accuracy.js [--effort fast,normal,best] [TABLE...]. Delete bench/.work/tables to run the peers again.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Project, root } from '../test/support/project.js';
import { machine, python, seconds, withSession, work } from './support.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    effort: { type: 'string', default: 'normal,best' },
    peers: { type: 'string', default: 'catboost,lightgbm,autogluon' },
  },
});
const [efforts, peers] = [values.effort, values.peers].map((list) => list.split(','));
const folder = join(work, 'tables');
const runPeer = (script, ...args) =>
  execFileSync(python('automl'), [join(root, 'bench/peers', script), ...args], { encoding: 'utf8' });
if (!existsSync(join(folder, 'tables.json'))) {
  mkdirSync(folder, { recursive: true });
  runPeer('tables.py', folder);
}

function peerResult(peer, { stem, label, classify }) {
  const file = join(folder, `${stem}.${peer}.json`);
  if (!existsSync(file))
    writeFileSync(
      file,
      runPeer('automl.py', peer, join(folder, stem), label, classify ? 'classify' : 'regress')
        .trim()
        .split('\n')
        .at(-1),
    );
  return JSON.parse(readFileSync(file, 'utf8'));
}

/** Worked out from the scored file, not taken from Braise's own metrics. */
async function errorIn(file, { label, classify }) {
  const rows = await withSession((session) => session.read(file).collect());
  const lossOf = (row) =>
    classify ? -Math.log(Math.max(1e-15, row[`probability_${row[label]}`])) : (row.prediction - row[label]) ** 2;
  const mean = rows.reduce((sum, row) => sum + lossOf(row), 0) / rows.length;
  return classify ? mean : Math.sqrt(mean);
}

/** Whole commands under `braise dev`. Like the peers, Braise learns from all training rows, and is told the label and the task. */
async function braiseResult(project, table, effort, peerSeconds) {
  const data = (part) => ['--data', join(folder, `${table.stem}.${part}.csv`)];
  const name = `${table.stem}-${effort}`;
  // The rest of the command has to fit into AutoGluon's time too.
  const budget = effort === 'best' ? ['--budget', `${Math.max(1, 0.85 * peerSeconds - 3).toFixed(1)}s`] : [];
  const settings = [
    '--set',
    'evaluation.trainRatio=1',
    '--set',
    `algorithm=${table.classify ? 'classification' : 'regression'}`,
  ];
  const train = ['train', ...data('train'), '--label', table.label, '--name', name, '--effort', effort, '--no-cache'];
  const time = await seconds(() => project.ok(...train, ...budget, ...settings));
  await project.ok('score', name, ...data('test'), '--out', 'scored.parquet');
  return { error: await errorIn(project.path('scored.parquet'), table), seconds: time };
}

const tables = JSON.parse(readFileSync(join(folder, 'tables.json'), 'utf8')).filter(
  ({ name }) => positionals.length === 0 || positionals.includes(name),
);
const project = new Project();
await project.dev();
const all = [];
console.log(`${machine}. Test error, and seconds.\n\n| Table | Rows | Seen | ${[...efforts, ...peers].join(' | ')} |`);
try {
  for (const table of tables) {
    const results = Object.fromEntries(peers.map((peer) => [peer, peerResult(peer, table)]));
    for (const effort of efforts)
      results[effort] = await braiseResult(project, table, effort, results.autogluon?.seconds);
    all.push({ table, results });
    const cells = [...efforts, ...peers].map(
      (who) => `${results[who].error.toPrecision(4)} (${results[who].seconds.toFixed(1)} s)`,
    );
    console.log(`| ${table.name} | ${table.rows} | ${table.seen ? 'yes' : 'no'} | ${cells.join(' | ')} |`);
  }
} finally {
  await project.dispose();
}

const geometricMean = (ratios) =>
  Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length).toFixed(3);
for (const effort of efforts) {
  for (const peer of peers) {
    const ratios = (someTables, of = 'error') =>
      someTables.map(({ results }) => results[effort][of] / results[peer][of]);
    const unseen = all.filter(({ table }) => !table.seen);
    console.log(
      `${effort} against ${peer}: ${geometricMean(ratios(all))}, unseen ${geometricMean(ratios(unseen))}, ` +
        `worst ${Math.max(...ratios(all)).toFixed(3)}; time ${geometricMean(ratios(all, 'seconds'))}, most ${Math.max(...ratios(all, 'seconds')).toFixed(2)}`,
    );
  }
}
