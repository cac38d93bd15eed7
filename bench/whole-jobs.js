// Whole commands beside the peers' scripts. Cold is a new home with no process running; warm is with `braise dev` up.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project, root } from '../test/support/project.js';
import { Timings, flightsCsv, median, peakBytes, seconds, runPython, withSession, work } from './support.js';

const PEERS = ['lightgbm', 'xgboost'];
const FILES = 21;
const TASKS = ['train', 'score'];

export function flightsCommands(csv) {
  const recipe = join(root, 'examples/flights/recipe.ts');
  return {
    // The peers fit once, on their training rows.
    train: ['train', recipe, '--data', csv, '--set', 'retrain.refit=false', '--no-cache'],
    score: ['score', recipe, '--data', csv, '--out', 'scored.parquet', '--no-cache'],
  };
}

/** Gives the peers the very rows that Braise's default split trains on. */
async function sharedSplit(csv, expectedRows) {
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

/** Times a command, and gives its seconds by stage. "the rest" is start-up, checks, Temporal's round trips and exit. */
async function timeStages(times, name, project, command) {
  let stages;
  const total = await seconds(async () => ({ stages } = await project.ok(...command)));
  times.add(name, total);
  const rest = stages.reduce((left, stage) => left - stage.seconds, total);
  return { ...Object.fromEntries(stages.map((stage) => [stage.name, stage.seconds])), 'the rest': rest };
}

const breakdownOf = (rounds) =>
  Object.keys(rounds[0])
    .map((part) => `${part} ${median(rounds.map((round) => round[part])).toFixed(2)}`)
    .join(', ');

export async function flights(rounds, { spark }) {
  const csv = await flightsCsv();
  const commands = flightsCommands(csv);
  const runPeer = (peer, task, ...split) => runPython('flights.py', peer, task, csv, work, ...split);

  // Untimed, because sampling memory takes time. It also brings the files into the page cache for all alike.
  const [memory, results] = [{}, {}];
  const first = new Project();
  for (const task of TASKS)
    memory[task] = await peakBytes(first, async () => (results[task] = await first.ok(...commands[task])));
  await first.dispose();
  const split = await sharedSplit(csv, results.train.split.train);
  const braiseRmse = results.train.metrics.RMSE;
  const rmse = PEERS.map(
    (peer) => `${peer} ${Number(/RMSE ([\d.]+)/.exec(runPeer(peer, 'train', split))[1]).toFixed(3)}`,
  );

  const times = new Timings();
  const parts = { train: [], score: [] };
  for (let round = 0; round < rounds; round++) {
    const project = new Project();
    for (const task of TASKS) {
      parts[task].push(await timeStages(times, `cold ${task}`, project, commands[task]));
      for (const peer of PEERS) await times.time(`${peer} ${task}`, () => runPeer(peer, task));
    }
    const dev = await project.dev();
    for (const task of TASKS) await times.time(`warm ${task}`, () => project.ok(...commands[task]));
    await dev.stop();
    await project.dispose();
  }
  if (spark) await times.time('spark train', () => runPeer('spark', 'train'));

  const row = (task, state, target) =>
    times.row(
      `Flights ${task}, ${state}`,
      `${state} ${task}`,
      PEERS.map((peer) => `${peer} ${task}`),
      target,
    );
  return {
    rows: [
      row('train', 'cold', 0.7),
      row('score', 'cold', 0.75),
      row('train', 'warm', 0.6),
      row('score', 'warm', 0.6),
      ...(spark ? [times.row('Flights train, cold; Spark once', 'cold train', ['spark train'], 0.04)] : []),
    ],
    notes: [
      `Flights RMSE on one shared split: Braise ${braiseRmse.toFixed(3)}, ${rmse.join(', ')}`,
      ...TASKS.map(
        (task) =>
          `Flights ${task}: all processes peak at ${(memory[task] / 1e9).toFixed(2)} GB; cold: ${breakdownOf(parts[task])}`,
      ),
    ],
  };
}

/** The flights as 21 files. Each round scores them all into a new folder, and then adds the last to one that has the others. */
export async function daily(rounds) {
  const csv = await flightsCsv();
  const [header, ...lines] = readFileSync(csv, 'utf8').trimEnd().split('\n');
  const size = Math.ceil(lines.length / FILES);
  const [recipe, times] = [join(root, 'examples/flights/recipe.ts'), new Timings()];
  for (let round = 0; round < rounds; round++) {
    const project = new Project();
    const addFile = (i) =>
      project.write(`days/${i}.csv`, `${[header, ...lines.slice(i * size, (i + 1) * size)].join('\n')}\n`);
    const score = (...flags) => project.ok('score', recipe, '--data', 'days/', ...flags);
    for (let i = 0; i < FILES - 1; i++) addFile(i);
    await project.ok('train', recipe, '--data', 'days/0.csv');
    await score('--out', 'out/');
    addFile(FILES - 1);
    await times.time('one more', () => score('--out', 'out/'));
    await times.time('all', () => score('--out', 'all/', '--no-cache'));
    await project.dispose();
  }
  return { rows: [times.row('20 files and one more, cold', 'one more', ['all'], 0.2)], notes: [] };
}

/** What a run costs whatever its size: the flights' commands on 100 rows. */
export async function fixed(rounds) {
  const rows = readFileSync(await flightsCsv(), 'utf8').split('\n', 101);
  const commands = flightsCommands('few.csv');
  const times = {};
  const time = async (state, project) => {
    for (const task of TASKS)
      (times[`${task}, ${state}`] ??= []).push(await seconds(() => project.ok(...commands[task])));
  };
  for (let round = 0; round < rounds; round++) {
    const project = new Project();
    project.write('few.csv', rows.join('\n'));
    await time('cold', project);
    const dev = await project.dev();
    await time('warm', project);
    await dev.stop();
    await project.dispose();
  }
  const medians = Object.entries(times).map(([name, seconds]) => `${name} ${median(seconds).toFixed(2)}`);
  return { rows: [], notes: [`On 100 flights: ${medians.join('; ')}`] };
}

export async function retail(rounds) {
  const csv = join(process.env.BRAISE_TEST_DATA ?? '', 'retail/retail.csv');
  if (!existsSync(csv))
    return { rows: [], notes: ["Retail needs Adobe's data as $BRAISE_TEST_DATA/retail/retail.csv."] };
  const command = ['train', join(root, 'examples/retail/recipe.ts'), '--data', csv, '--no-cache'];
  const times = new Timings();
  const parts = [];
  for (let round = 0; round < rounds; round++) {
    const project = new Project();
    parts.push(await timeStages(times, 'cold', project, command));
    await times.time('metaflow', () => runPython('retail_flow.py', '--no-pylint', 'run', '--data', csv));
    const dev = await project.dev();
    await times.time('warm', () => project.ok(...command));
    await dev.stop();
    await project.dispose();
  }
  return {
    rows: [
      times.row('Retail train, cold', 'cold', ['metaflow'], 0.25),
      times.row('Retail train, warm', 'warm', ['metaflow'], 0.1),
    ],
    notes: [`Retail, cold: ${breakdownOf(parts)}`],
  };
}

export async function commands(rounds) {
  const project = new Project();
  await project.ok('train', join(root, 'examples/retail/recipe.ts'));
  const node = (...args) => execFileSync(process.execPath, args, { cwd: project.folder });
  const times = new Timings();
  for (let round = 0; round < rounds * 7; round++) {
    await times.time('node -e 0', () => node('-e', '0'));
    for (const words of ['--help', 'models list'])
      await times.time(words, () => node(join(root, 'bin/braise.js'), ...words.split(' ')));
  }
  await project.dispose();
  return { rows: ['--help', 'models list'].map((words) => times.row(words, words, ['node -e 0'], 4)), notes: [] };
}
