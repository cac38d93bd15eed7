// Time and memory at 3 and 30 million flights, and what a second core gives Braise and the peers. Linux only.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Project } from '../test/support/project.js';
import { flightsCsv, machine, peakBytes, runPython, seconds, withSession, work } from './support.js';
import { flightsCommands } from './whole-jobs.js';

const small = await flightsCsv();
// Synthetic: the real flights ten times over, each copy a year later.
const large = join(work, 'flights-30m.csv');
if (!existsSync(large)) {
  const copies = Array.from(
    { length: 10 },
    (_, i) => `select * replace (date + interval ${i} year as date) from flights`,
  );
  await withSession((session) =>
    session.sql(copies.join(' union all '), { flights: session.read(small) }).write(large),
  );
}

async function measure(csv) {
  // Or the run's own syncs would wait for what was written before it.
  execFileSync('sync');
  const project = new Project();
  const found = {};
  for (const [task, command] of Object.entries(flightsCommands(csv))) {
    let time;
    const bytes = await peakBytes(project, async () => (time = await seconds(() => project.ok(...command))));
    found[task] = { time, bytes };
  }
  await project.dispose();
  return found;
}

/** Kills all processes late in the load. What is lost is how much longer the two commands take than one. */
async function lostToKill(csv) {
  const project = new Project();
  const { score } = flightsCommands(csv);
  await project.ok(...flightsCommands(small).train);
  const whole = await seconds(() => project.ok(...score));
  const killed = await seconds(async () => {
    const command = project.start(...score);
    await sleep(650 * whole);
    if (command.stderr.includes('✓ load')) throw new Error('The load was over before the kill.');
    project.kill();
    await command.done;
    await project.ok(...score);
  });
  await project.dispose();
  return killed - whole;
}

const peerTimes = async () => ({
  lightgbm: await seconds(() => runPython('flights.py', 'lightgbm', 'train', small, work)),
  xgboost: await seconds(() => runPython('flights.py', 'xgboost', 'train', small, work)),
});
const useCores = (list) => execFileSync('taskset', ['-a', '-p', '-c', list, String(process.pid)]);

console.log(`${machine}. One cold run each.`);
useCores('0,1');
const [few, many, peers] = [await measure(small), await measure(large), await peerTimes()];
const lost = await lostToKill(large);
useCores('0');
const [alone, peersAlone] = [await measure(small), await peerTimes()];
const cell = ({ time, bytes }) => `${time.toFixed(1)} s, ${(bytes / 1e9).toFixed(2)} GB`;
const row = (task) => ({
  '3 million': cell(few[task]),
  '30 million': cell(many[task]),
  'time grows': `${(many[task].time / few[task].time).toFixed(1)}×`,
  'a second core': `${(alone[task].time / few[task].time).toFixed(2)}×`,
});
console.table({ train: row('train'), score: row('score') });
console.log(`A kill late in the load of 30 million rows costs ${lost.toFixed(1)} s, the second start included.`);
for (const peer of Object.keys(peers))
  console.log(`A second core speeds ${peer}'s training up ${(peersAlone[peer] / peers[peer]).toFixed(2)}×.`);
