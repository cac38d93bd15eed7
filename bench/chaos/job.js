// One job: train, retrain with tuning, a refit, a promotion and scoring, and score rows that have drifted. Then train and
// score a second recipe in pieces, and train a blend and a forecast.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Project, signal } from '../../test/support/project.js';
import { withSession, work } from '../support.js';

export const ROWS = 60_000;
export const data = join(work, 'chaos.csv');
const drifted = join(work, 'chaos-drifted.csv');
const few = join(work, 'chaos-few.csv');
const recipe = join(import.meta.dirname, 'recipe.ts');
const rowByRow = join(import.meta.dirname, 'row-by-row.ts');
const IN_PIECES = 'read.pieceBytes=400000';
const GIVE_UP_MS = 240_000;

/** A long job trains for long enough to save its state, and scores enough partitions to continue as new. */
const SIZES = { short: { trees: 10, partitions: 8 }, long: { trees: 6000, partitions: 260 } };

export function writeData() {
  const synthetic = `select i as id, (i * 7919 % 10007) / 100 as x, nullif(i * 31 % 97, 0) as z, 'k' || (i * 13 % 11) as kind,
    round(sin(x) * 9 + coalesce(z, 50) / 9 + (i * 104729 % 9973) / 9973, 4) as y from range(${ROWS}) t(i)`;
  return withSession(async (session) => {
    await session.sql(synthetic).write(data);
    await session.sql(synthetic).withColumn('z', 'z + 40').write(drifted);
    await session
      .sql(`select date '2024-01-01' + (id // 6)::int as day, id % 6 as shop, x, y from (${synthetic}) limit 600`)
      .write(few);
  });
}

function commandsFor(length) {
  const { trees, partitions } = SIZES[length];
  const set = (...pairs) => ['webhook=env:HOOK', 'alerts.events=all', ...pairs].flatMap((pair) => ['--set', pair]);
  const inParts = (count) => ['--partition-rows', Math.ceil(ROWS / count)];
  // The long training has a name of its own, so that the retraining still has a champion to beat.
  const name = length === 'long' ? ['--name', 'long'] : [];
  return [
    ['train', recipe, '--data', data, ...name, ...set(`trees=${trees}`)],
    [
      'retrain',
      recipe,
      '--data',
      data,
      '--out',
      'first.csv',
      ...inParts(4),
      ...set('trees=60', 'tune=true', 'retrain.refit=true'),
    ],
    ['score', recipe, '--data', drifted, '--out', 'second.csv', ...inParts(partitions), ...set()],
    ['train', rowByRow, '--data', data, ...set(IN_PIECES)],
    ['score', rowByRow, '--data', data, '--out', 'parts/', ...set(IN_PIECES)],
    ['train', '--data', few, '--label', 'y', '--name', 'blend', ...set()],
    [
      'train',
      '--data',
      few,
      '--label',
      'y',
      '--time',
      'day',
      '--series',
      'shop',
      '--horizon',
      4,
      '--name',
      'ahead',
      ...set(),
    ],
  ];
}

/** Gives the events that it was sent. A retry comes with the same key, and counts once. */
async function listen(project) {
  const calls = new Map();
  const server = createServer(async (request, response) => {
    const body = await request.toArray().catch(() => undefined);
    if (body) {
      const { task, event } = JSON.parse(Buffer.concat(body));
      calls.set(request.headers['idempotency-key'], `${task} ${event}`);
    }
    response.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  project.env.HOOK = `http://127.0.0.1:${server.address().port}/`;
  return () => (server.close(), [...calls.values()].sort());
}

/** Runs a command again for as long as it is killed. One that printed its result has finished. */
async function finish(project, args, killAfterMs) {
  for (let delay = killAfterMs; ; delay = undefined) {
    const command = project.start(...args, '--json');
    if (delay !== undefined && !(await Promise.race([command.done, sleep(delay)])) && !command.stdout) {
      signal(command.pid);
      project.untimedKills++;
    }
    const hang = sleep(GIVE_UP_MS, undefined, { ref: false }).then(() => ({
      code: 1,
      stderr: `It hangs:\n${command.stderr}`,
    }));
    const { code, stdout, stderr } = await Promise.race([command.done, hang]);
    if (code === 0 || (code === null && stdout)) return;
    if (code !== null) throw new Error(`${args[0]}: ${stderr}`);
  }
}

async function outcomeOf(project, webhook) {
  const hash = (name) => createHash('sha256').update(project.read(name)).digest('hex');
  const versions = [...(await project.ok('models', 'list')), ...(await project.ok('models', 'list', 'chaos'))];
  const events = readdirSync(project.path('.braise/store/events'), { recursive: true }).filter((name) =>
    name.endsWith('.json'),
  );
  return {
    versions: versions.map(({ name, version, hash, aliases }) => [name, version, hash, aliases]),
    history: (await project.ok('models', 'history', 'chaos')).map(({ action, version, reason }) => [
      action,
      version,
      reason,
    ]),
    runs: (await project.ok('runs', 'list')).map(({ task, status }) => `${task} ${status}`),
    outputs: ['first.csv', 'second.csv', ...readdirSync(project.path('parts')).map((name) => `parts/${name}`)].map(
      hash,
    ),
    events: events.map((name) => name.replace(/\/.*-/, ' ')).sort(),
    webhook,
  };
}

/** `aims` are files for the probe. `untimed` kills one command at a moment that may lie outside any activity. */
export async function runJob(length, aims = {}, untimed = {}) {
  const project = Object.assign(new Project(), { untimedKills: 0 });
  project.env.NODE_OPTIONS = `--import=${new URL('probe.js', import.meta.url)}`;
  const heard = await listen(project);
  for (const [name, aim] of Object.entries(aims)) project.write(`aims/${name}`, JSON.stringify(aim));
  const seconds = {};
  let outcome;
  try {
    for (const args of commandsFor(length)) {
      const start = performance.now();
      await finish(project, args, untimed[args[0]]);
      seconds[args[0]] = (performance.now() - start) / 1000;
    }
    outcome = await outcomeOf(project, heard());
  } catch (error) {
    outcome = { error: error.message, webhook: heard() };
  }
  const log = project.lines('probe.log').map((line) => JSON.parse(line));
  const progress = project.lines('progress.log').map((line) => line.split(' ').map(Number));
  await project.dispose();
  return { outcome, seconds, log, progress, untimedKills: project.untimedKills };
}
