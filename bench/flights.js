// The flights job beside the LightGBM and XGBoost scripts: node bench/flights.js [ROUNDS]. Linux only.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project, root } from '../test/support/project.js';
import { flightsCsv, machine, median, python, seconds, withSession, work } from './support.js';

const PEERS = ['lightgbm', 'xgboost'];
const TASKS = ['train', 'score'];
const rounds = Number(process.argv[2] ?? 3);
const csv = await flightsCsv();
const interpreter = python();
const recipe = join(root, 'examples/flights/recipe.ts');
const COMMANDS = {
  train: ['train', recipe, '--data', csv],
  score: ['score', recipe, '--data', csv, '--out', 'scored.parquet'],
};

function runPeer(peer, task, ...split) {
  // These settings would slow the peers' NumPy.
  const { OPENBLAS_CORETYPE, OPENBLAS_L2_SIZE, ...env } = process.env;
  return String(
    execFileSync(interpreter, [join(root, 'bench/peers/flights.py'), peer, task, csv, work, ...split], { env }),
  );
}

/** The most memory that all of a project's processes had resident at once. */
async function peakBytes(project, action) {
  const resident = ({ pid }) => {
    try {
      return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
    } catch {
      return 0;
    }
  };
  let peak = 0;
  const timer = setInterval(
    () =>
      (peak = Math.max(
        peak,
        project.processes().reduce((sum, each) => sum + resident(each), 0),
      )),
    25,
  );
  await action().finally(() => clearInterval(timer));
  return peak;
}

/** Gives the peers the very rows that Braise's default split trains on. */
async function sharedSplit(expectedRows) {
  const file = join(work, 'split.parquet');
  await withSession(async (session) => {
    const flights = session.read(csv);
    const [train] = flights
      .withColumn('row', 'row_number() over () - 1')
      .randomSplit([0.8, 0.2], 0, await flights.columns());
    if ((await train.count()) !== expectedRows)
      throw new Error("The peers' split is not the one that Braise trained on.");
    await train.select('row').write(file);
  });
  return file;
}

console.log(`${machine}. Medians of ${rounds} alternating rounds, whole process.\n`);

// Untimed, because sampling memory takes time. It also brings the files into the page cache for all alike.
const memory = {};
const results = {};
const first = new Project();
for (const task of TASKS)
  memory[task] = await peakBytes(first, async () => (results[task] = await first.ok(...COMMANDS[task])));
await first.dispose();
const split = await sharedSplit(results.train.split.train);
const rmse = Object.fromEntries(
  PEERS.map((peer) => [peer, Number(/RMSE ([\d.]+)/.exec(runPeer(peer, 'train', split))[1])]),
);

const times = {};
const time = async (name, action) => (times[name] ??= []).push(await seconds(action));
for (let round = 0; round < rounds; round++) {
  // Cold: a new home, and no process running. Scoring shares no cache entry with training.
  const project = new Project();
  for (const task of TASKS) {
    await time(`cold ${task}`, async () => (results[task] = await project.ok(...COMMANDS[task], '--no-cache')));
    for (const peer of PEERS) await time(`${peer} ${task}`, () => runPeer(peer, task));
  }
  const dev = await project.dev();
  for (const task of TASKS) await time(`warm ${task}`, () => project.ok(...COMMANDS[task], '--no-cache'));
  await dev.stop();
  await project.dispose();
}

const table = {};
for (const task of TASKS) {
  const peers = PEERS.map((peer) => median(times[`${peer} ${task}`]));
  for (const state of ['cold', 'warm']) {
    const own = median(times[`${state} ${task}`]);
    table[`${task}, ${state}`] = {
      Braise: `${own.toFixed(2)} s`,
      ...Object.fromEntries(PEERS.map((peer, i) => [peer, `${peers[i].toFixed(2)} s`])),
      'to the fastest': `${(own / Math.min(...peers)).toFixed(2)}×`,
    };
  }
}
console.table(table);
const own = results.train.metrics.RMSE;
const gaps = PEERS.map(
  (peer) => `${peer} ${rmse[peer].toFixed(3)} (Braise ${((own / rmse[peer] - 1) * 100).toFixed(2)}%)`,
);
console.log(`RMSE on one shared split: Braise ${own.toFixed(3)}, ${gaps.join(', ')}`);
for (const task of TASKS) {
  const stages = results[task].stages.map((stage) => `${stage.name} ${stage.seconds.toFixed(2)}`).join(', ');
  console.log(
    `${task}: peak memory of all processes ${(memory[task] / 1e9).toFixed(2)} GB; seconds in the last cold round: ${stages}`,
  );
}
