// Kills a random process at a random moment of each of many train-and-score runs, runs the command again if it died,
// and compares model and output with an undisturbed run's: node bench/chaos.js [RUNS] [FIRST_SEED]. Linux only.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Project, root, signal } from '../test/support/project.js';
import { machine, median, seconds, withSession, work } from './support.js';

const [runs = 100, firstSeed = 1] = process.argv.slice(2).map(Number);
const TARGETS = ['child', 'command', 'server', 'all'];
/** Every tenth run trains for long enough to save its state a few times. */
const TREES = { short: 100, long: 4000 };
const GIVE_UP_MS = 180_000;

const data = join(work, 'chaos.csv');
const recipe = join(root, 'bench/chaos-recipe.ts');
const SYNTHETIC = `select i as id, (i * 7919 % 10007) / 100 as x, nullif(i * 31 % 97, 0) as z, 'k' || (i * 13 % 11) as kind,
  round(sin(x) * 9 + coalesce(z, 50) / 9 + (i * 104729 % 9973) / 9973, 4) as y from range(120000) t(i)`;
await withSession((session) => session.sql(SYNTHETIC).write(data));

function commandsFor(length) {
  return [
    ['train', recipe, '--data', data, '--set', `trees=${TREES[length]}`, '--json'],
    ['score', recipe, '--data', data, '--out', 'out.csv', '--partition-rows', 10_000, '--json'],
  ];
}

function draws(seed) {
  const bytes = createHash('sha256').update(String(seed)).digest();
  return [0, 4, 8].map((at) => bytes.readUInt32LE(at) / 2 ** 32);
}

async function outcomeOf(project) {
  const versions = await project.ok('models', 'list', 'chaos');
  return JSON.stringify([
    versions.map(({ hash }) => hash),
    createHash('sha256').update(project.read('out.csv')).digest('hex'),
  ]);
}

async function undisturbed(length) {
  const project = new Project();
  const durations = [];
  for (const args of commandsFor(length)) durations.push(await seconds(() => finish(project.start(...args))));
  const outcome = await outcomeOf(project);
  await project.dispose();
  return { durations, outcome };
}

async function finish(command) {
  const result = await Promise.race([
    command.done,
    sleep(GIVE_UP_MS, { stderr: `It hangs:\n${command.stderr}` }, { ref: false }),
  ]);
  if (result.code !== 0) throw new Error(result.stderr);
}

/** How long until the recipe worked again, and how much of the training had to be done again. */
function losses(project, killedAt, restartedAt, finishedAt) {
  const log = project
    .lines('work.log')
    .map((line) => line.split(' '))
    .map(([at, progress]) => ({ at: Number(at), progress }));
  // A killed command's child lives a moment longer, which is not working again.
  const resumed = log.filter(({ at }) => at > restartedAt + 150);
  const firstRound = resumed.find(({ progress }) => progress);
  const doneBefore = firstRound && log.find(({ at, progress }) => at <= killedAt && progress === firstRound.progress);
  const lastRound = log.findLast(({ at, progress }) => at <= killedAt && progress);
  return {
    recovery: ((resumed[0]?.at ?? finishedAt) - restartedAt) / 1000,
    lost: doneBefore ? (lastRound.at - doneBefore.at) / 1000 : 0,
  };
}

/** Gives undefined if the command was over, or the target not there, when the moment came. */
async function disturb(project, args, target, delayMs, pick) {
  let command = project.start(...args);
  const over = await Promise.race([command.done, sleep(delayMs)]);
  const found = over || command.stdout ? [] : project.processes(target === 'all' ? undefined : target);
  const victims = target === 'all' ? found : found.slice(Math.floor(pick * found.length)).slice(0, 1);
  for (const { pid } of victims) signal(pid);
  const killedAt = Date.now();
  // A command that printed its result has finished; running it again would be a second run.
  const died = victims.some(({ pid }) => pid === command.pid) && !(await command.done).stdout;
  const restartedAt = Date.now();
  if (died) command = project.start(...args);
  if (died || !victims.some(({ pid }) => pid === command.pid)) await finish(command);
  return victims.length > 0 ? losses(project, killedAt, restartedAt, Date.now()) : undefined;
}

async function trial(seed, length, reference, shrink) {
  const [which, when, pick] = draws(seed);
  const target = TARGETS[Math.floor(which * TARGETS.length)];
  const [train, score] = reference.durations;
  // The long runs are there to be killed in training.
  const moment = when * (length === 'long' ? train : train + score);
  const [index, delay] = moment < train ? [0, moment] : [1, moment - train];
  const project = new Project();
  try {
    let loss;
    for (const [i, args] of commandsFor(length).entries()) {
      if (i === index) loss = await disturb(project, args, target, shrink(delay) * 1000, pick);
      else await finish(project.start(...args));
    }
    const equal = (await outcomeOf(project)) === reference.outcome;
    return { what: `${target} in ${['train', 'score'][index]} at ${shrink(delay).toFixed(2)} s`, equal, loss };
  } catch (error) {
    return { what: `${target}: ${error.message}`, equal: false };
  } finally {
    await project.dispose();
  }
}

console.log(machine);
const references = { short: await undisturbed('short'), long: await undisturbed('long') };
const results = [];
for (let seed = firstSeed; seed < firstSeed + runs; seed++) {
  const length = seed % 10 === 0 ? 'long' : 'short';
  let result;
  // A kill that hit nothing does not count: the moment moves towards the middle of the command, and the run is repeated.
  for (let miss = 0; !result || (result.equal && !result.loss); miss++) {
    result = await trial(seed, length, references[length], (delay) => 0.8 + (delay - 0.8) * 0.6 ** miss);
  }
  results.push(result);
  const { what, equal, loss } = result;
  const cost = loss
    ? `, working again after ${loss.recovery.toFixed(1)} s, training lost ${loss.lost.toFixed(1)} s`
    : '';
  console.log(`${equal ? 'ok    ' : 'FAILED'} seed ${seed}: killed ${what}${cost}`);
}

const equal = results.filter((result) => result.equal).length;
const recoveries = results.flatMap(({ loss }) => loss?.recovery ?? []);
console.log(`\n${equal} of ${runs} runs gave the undisturbed run's model and output.`);
console.log(
  `Restart to working again: median ${median(recoveries).toFixed(1)} s, most ${Math.max(...recoveries).toFixed(1)} s (target 3 s; ${recoveries.filter((each) => each > 3).length} above).`,
);
console.log(
  `Most training time lost: ${Math.max(...results.map(({ loss }) => loss?.lost ?? 0)).toFixed(1)} s (target 5 s).`,
);
process.exitCode = equal === runs ? 0 : 1;
