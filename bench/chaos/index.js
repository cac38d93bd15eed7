// Kills processes inside every stage of train, retrain and score, runs a command again if it died, and compares all that
// a job leaves with an undisturbed job's: npm run chaos -- [--kills 1000] [--seed 1] [--jobs 1]. Linux only.
import { statSync } from 'node:fs';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { randomFor } from '../nights/random.js';
import { machine, median } from '../support.js';
import { ROWS, data, runJob, writeData } from './job.js';

const KILLS_A_JOB = 32;
const LONG_EVERY = 12;
/** These run in the worker itself. */
const WITHOUT_CHILD = ['choose', 'gather', 'decide', 'notify', 'record'];

const number = (value) => ({ type: 'string', default: String(value) });
const { values } = parseArgs({ options: { kills: number(1000), seed: number(1), jobs: number(1) } });
const [kills, firstSeed, jobs] = [values.kills, values.seed, values.jobs].map(Number);

const stageOf = ({ task, stage }) => `${task} ${stage}`;
const hits = [];
const aimedAt = new Map();

/** Takes the stages that have been aimed at least, so that all are hit about equally often. */
function aimsFor(reference, random, isLong) {
  const steps = reference.log.filter(({ ms }) => ms !== undefined);
  const turn = (stage) => (isLong && stage === 'train train' ? -1 : (aimedAt.get(stage) ?? 0));
  const stages = random.shuffled([...new Set(steps.map(stageOf))]).sort((a, b) => turn(a) - turn(b));
  const aims = {};
  for (const stage of stages.slice(0, KILLS_A_JOB - 1)) {
    aimedAt.set(stage, (aimedAt.get(stage) ?? 0) + 1);
    const step = random.pick(steps.filter((each) => stageOf(each) === stage));
    const target = random.pick(['command', 'server', 'all', ...(WITHOUT_CHILD.includes(step.stage) ? [] : ['child'])]);
    aims[`${step.task}-${step.stage}-${step.id}`] = { target, delayMs: 1.2 * step.ms * random.uniform() };
  }
  return aims;
}

/** How long after a kill a worker was at work again, and how much of a long training it had to repeat. */
function costOf(hit, { log, progress }) {
  const next = log.find(({ at, began }) => began && at > hit.at);
  const resumed = hit.stage === 'train' && hit.task === 'train' && next && progress.find(([at]) => at > next.at);
  const before = progress.filter(([at]) => at <= hit.at);
  const first = resumed && before.find(([, fraction]) => fraction >= resumed[1]);
  // After a run's last activity, the next that begins is another command's.
  const isLast = !next || next.task !== hit.task;
  return {
    recovery: isLast ? undefined : (next.at - hit.at) / 1000,
    lost: first ? (before.at(-1)[0] - first[0]) / 1000 : 0,
  };
}

await writeData();
console.log(`${machine}. ${ROWS} synthetic rows, ${(statSync(data).size / 1e6).toFixed(1)} MB; ${jobs} at a time.`);
const references = { short: await runJob('short'), long: await runJob('long') };
for (const { outcome } of Object.values(references)) if (outcome.error) throw new Error(outcome.error);
console.log(
  `An undisturbed job: ${JSON.stringify({ ...references.short.outcome, versions: undefined, outputs: undefined })}`,
);

let [nextSeed, played, equal] = [firstSeed, 0, 0];
async function lane() {
  while (hits.length < kills) {
    const seed = nextSeed++;
    const length = seed % LONG_EVERY === 0 ? 'long' : 'short';
    const reference = references[length];
    const random = randomFor('chaos', seed);
    const task = random.pick(Object.keys(reference.seconds));
    const untimed = { [task]: 900 * reference.seconds[task] * random.uniform() };
    const job = await runJob(length, aimsFor(reference, random, length === 'long'), untimed);
    const jobHits = job.log.filter(({ hit }) => hit).map((hit) => ({ ...hit, ...costOf(hit, job) }));
    if (job.untimedKills > 0) jobHits.push({ task, stage: '(any moment)', hit: 'command', lost: 0 });
    hits.push(...jobHits);
    const isEqual = isDeepStrictEqual(job.outcome, reference.outcome);
    [played, equal] = [played + 1, equal + Number(isEqual)];
    console.log(`${isEqual ? 'ok    ' : 'FAILED'} seed ${seed}: ${jobHits.length} kills, ${hits.length} in all`);
    if (!isEqual)
      console.log(JSON.stringify(job.outcome), jobHits.map((hit) => `${hit.hit} in ${stageOf(hit)}`).join(', '));
  }
}
await Promise.all(Array.from({ length: jobs }, lane));

const count = (keyOf) => hits.reduce((counts, hit) => ({ ...counts, [keyOf(hit)]: (counts[keyOf(hit)] ?? 0) + 1 }), {});
const byStage = {};
for (const { stage, task } of hits) (byStage[stage] ??= { train: 0, retrain: 0, score: 0 })[task]++;
console.table(byStage);
console.log(
  'Killed:',
  count(({ hit }) => hit),
  `${hits.filter(({ isDone }) => isDone).length} after the work, before the server heard of it.`,
);
const recoveries = hits.flatMap(({ recovery }) => recovery ?? []);
console.log(
  `${hits.length} kills. ${equal} of ${played} jobs left the undisturbed job's models, registry, outputs and events.`,
);
console.log(
  `From a kill to working again: median ${median(recoveries).toFixed(1)} s, most ${Math.max(...recoveries).toFixed(1)} s (target 3 s; ${recoveries.filter((each) => each > 3).length} above).`,
);
console.log(`Most training time lost: ${Math.max(...hits.map(({ lost }) => lost)).toFixed(1)} s (target 5 s).`);
process.exit(equal === played ? 0 : 1);
