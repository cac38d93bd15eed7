// The no-code recipe at its defaults beside its peers, on one shared split of each of many real tables.
// node bench/accuracy.js [--effort fast,normal,best] [--seen] [TABLE...]. Delete bench/.work/tables to run the peers again.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Project, root } from '../test/support/project.js';
import { machine, python, seconds, withSession, work } from './support.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { effort: { type: 'string', default: 'normal,best' }, seen: { type: 'boolean', default: false } },
});
const efforts = values.effort.split(',');
const folder = join(work, 'tables');
const runPeer = (script, ...args) =>
  execFileSync(python('automl'), [join(root, 'bench/peers', script), ...args], { encoding: 'utf8', stdio: 'pipe' });
if (!existsSync(join(folder, 'tables.json'))) {
  mkdirSync(folder, { recursive: true });
  runPeer('tables.py', folder);
}

/** Each loss of one row, from the label and the scored row. The last three are deviances. */
const LOSSES = {
  classes: (label, row) => -Math.log(Math.max(1e-15, row[`probability_${label}`])),
  squared: (label, { prediction }) => (prediction - label) ** 2,
  poisson: (label, { prediction }) => 2 * (prediction - label + (label > 0 ? label * Math.log(label / prediction) : 0)),
  tweedie: (label, { prediction }) => (4 * (Math.sqrt(label) - Math.sqrt(prediction)) ** 2) / Math.sqrt(prediction),
  gamma: (label, { prediction }) => 2 * (Math.log(prediction / label) + label / prediction - 1),
};
const isSkewed = ({ loss }) => !['classes', 'squared'].includes(loss);

function peerResult(peer, { stem, label, loss }) {
  const file = join(folder, `${stem}.${peer}.json`);
  if (!existsSync(file))
    writeFileSync(file, runPeer('automl.py', peer, join(folder, stem), label, loss).trim().split('\n').at(-1));
  return JSON.parse(readFileSync(file, 'utf8'));
}

/** Worked out from the scored file, not taken from Braise's own metrics. */
async function errorIn(file, table) {
  const { label, loss } = table;
  const rows = await withSession((session) => session.read(file).collect());
  const sum = (of) => rows.reduce((total, row) => total + of(row), 0);
  const mean = sum((row) => LOSSES[loss](row[label], row)) / rows.length;
  const total = isSkewed(table) ? sum((row) => row.prediction) / sum((row) => row[label]) : undefined;
  return { error: loss === 'squared' ? Math.sqrt(mean) : mean, total };
}

/** Whole commands under `braise dev`. Braise is told the label alone, where the peers are told the loss too. */
async function braiseResult(project, table, effort, peerSeconds) {
  const data = (part) => ['--data', join(folder, `${table.stem}.${part}.csv`)];
  const name = `${table.stem}-${effort}`;
  // The rest of the command has to fit into AutoGluon's time too.
  const budget = effort === 'best' ? ['--budget', `${Math.max(1, 0.9 * peerSeconds - 3).toFixed(1)}s`] : [];
  const train = ['train', ...data('train'), '--label', table.label, '--name', name, '--effort', effort, '--no-cache'];
  const time = await seconds(() => project.ok(...train, ...budget));
  await project.ok('score', name, ...data('test'), '--out', 'scored.parquet');
  return { ...(await errorIn(project.path('scored.parquet'), table)), seconds: time };
}

const geometricMean = (ratios) =>
  Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length).toFixed(3);

function cellOf({ error, total, seconds }) {
  return `${error.toPrecision(4)} (${total ? `total ${total.toFixed(3)}, ` : ''}${seconds.toFixed(1)} s)`;
}

async function compare(project, tables, ownEfforts, peers) {
  if (tables.length === 0) return;
  const all = [];
  console.log(`\n| Table | Rows | ${[...ownEfforts, ...peers].join(' | ')} |`);
  for (const table of tables) {
    const results = Object.fromEntries(peers.map((peer) => [peer, peerResult(peer, table)]));
    for (const effort of ownEfforts)
      results[effort] = await braiseResult(project, table, effort, results.autogluon?.seconds);
    all.push(results);
    const cells = [...ownEfforts, ...peers].map((who) => cellOf(results[who]));
    console.log(`| ${table.name} | ${table.rows} | ${cells.join(' | ')} |`);
  }
  for (const effort of ownEfforts) {
    for (const peer of peers) {
      const ratios = (of) => all.map((results) => results[effort][of] / results[peer][of]);
      const summary = (of) => `${geometricMean(ratios(of))}, worst ${Math.max(...ratios(of)).toFixed(3)}`;
      console.log(`${effort} against ${peer}: error ${summary('error')}; time ${summary('seconds')}`);
    }
  }
}

const tables = JSON.parse(readFileSync(join(folder, 'tables.json'), 'utf8')).filter(({ name, seen }) =>
  positionals.length > 0 ? positionals.includes(name) : seen === values.seen,
);
const project = new Project();
await project.dev();
console.log(`${machine}. Test error, and seconds.`);
try {
  const plain = tables.filter((table) => !isSkewed(table));
  await compare(project, plain, efforts, ['catboost', 'lightgbm', 'autogluon']);
  // The budget of `best` is AutoGluon's time, and that has no such losses.
  const unbudgeted = efforts.filter((effort) => effort !== 'best');
  await compare(project, tables.filter(isSkewed), unbudgeted, ['glm', 'lightgbm']);
} finally {
  await project.dispose();
}
