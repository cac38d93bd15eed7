// braise serve beside LightGBM behind FastAPI: node bench/serve.js [--rounds N] [--seconds N]. Linux only.
// With --memory [--requests N] [--promotions N], its memory over a long run, and how soon it follows a promotion.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { Project, root, until } from '../test/support/project.js';
import { machine, median, python, residentBytes, seconds, withSession } from './support.js';

const CONNECTIONS = 32;
const count = (fallback) => ({ type: 'string', default: String(fallback) });
const { values: flags } = parseArgs({
  options: {
    rounds: count(3),
    seconds: count(10),
    memory: { type: 'boolean' },
    requests: count(1e6),
    promotions: count(50),
  },
});

const RECIPE = `import { GBTRegressor, Pipeline, StringIndexer, VectorAssembler, defineRecipe } from 'braise';
export default defineRecipe({
  name: 'flights',
  transformer: { transform: (config, data) => data.withColumn('hour', 'hour(date)').withColumn('logDistance', 'ln(distance + 1)') },
  pipeline: { apply: (config) => new Pipeline([
    new StringIndexer({ inputCols: ['origin', 'destination'], outputCols: ['from', 'to'] }),
    new VectorAssembler({ inputCols: ['hour', 'logDistance', 'from', 'to'] }),
    new GBTRegressor({ labelCol: 'delay', maxIter: 100, maxDepth: 6, stepSize: config.number('step') }),
  ]) },
});`;

const source = join(root, 'node_modules/vega-datasets/data/flights-20k.json');
const { date, distance, origin, destination } = JSON.parse(readFileSync(source, 'utf8'))[0];
const body = JSON.stringify([{ date: `${date.replaceAll('/', '-')}:00`, distance, origin, destination }]);

async function load(url, duration) {
  const words = [join(root, 'bench/peers/load.mjs'), url, body, duration, CONNECTIONS].map(String);
  return JSON.parse((await promisify(execFile)(process.execPath, words)).stdout);
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await promisify(server.close.bind(server))();
  return port;
}

const post = (url) => fetch(url, { method: 'POST', body }).then((response) => response.json());

async function compare(project, url) {
  // Without these, which uvicorn[standard] brings, the peer quietly runs at a fraction of its speed.
  execFileSync(python(), ['-c', 'import httptools, uvloop'], { stdio: 'inherit' });
  const port = await freePort();
  const peer = spawn(
    python(),
    [join(root, 'bench/peers/serve.py'), project.path('flights.csv'), 'delay', String(port)],
    { stdio: 'inherit' },
  );
  try {
    const urls = { Braise: url, 'FastAPI and LightGBM': `http://127.0.0.1:${port}/predict` };
    const results = Object.fromEntries(Object.keys(urls).map((name) => [name, []]));
    for (const each of Object.values(urls)) {
      await until(
        () =>
          post(each).then(
            ({ rows }) => rows,
            () => false,
          ),
        `an answer from ${each}`,
      );
      await load(each, 2);
    }
    for (let round = 0; round < flags.rounds; round++)
      for (const [name, each] of Object.entries(urls)) results[name].push(await load(each, flags.seconds));
    const summarize = (runs) => ({
      'requests a second': Math.round(median(runs.map((run) => run.perSecond))),
      'p99 in ms': Number(median(runs.map((run) => run.p99)).toFixed(1)),
      failed: runs.reduce((sum, run) => sum + run.failed, 0),
    });
    const table = Object.entries(results).map(([name, runs]) => [name, summarize(runs)]);
    console.log(
      `Medians of ${flags.rounds} alternating rounds of ${flags.seconds} s, with ${CONNECTIONS} connections.`,
    );
    console.table(Object.fromEntries(table));
    const [braise, other] = table.map(([, figures]) => figures);
    const ratio = braise['requests a second'] / other['requests a second'];
    const isMet = ratio >= 1.5 && braise['p99 in ms'] <= other['p99 in ms'] && braise.failed === 0;
    console.log(
      `${ratio.toFixed(2)} times the peer's requests. The target, 1.5 with a p99 no worse, is ${isMet ? 'met' : 'missed'}.`,
    );
  } finally {
    peer.kill();
  }
}

function childrenNamed(project, name) {
  const isNamed = ({ pid }) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(name);
    } catch {
      return false;
    }
  };
  return project.processes().filter(isNamed);
}

/** A promotion starts a new process, which would hide a leak. So half of the requests go to one version. */
async function watchMemory(project, url, serverPid) {
  const samples = [];
  const total = { requests: 0, failed: 0, promotions: 0 };
  const work = async (duration) => {
    const { perSecond, failed } = await load(url, duration);
    total.requests += Math.round(perSecond * duration);
    total.failed += failed;
  };
  const sample = async () => {
    await until(() => childrenNamed(project, 'scoring-child').length === 1, 'spare processes to end');
    const processes = [
      { pid: serverPid },
      ...['scoring-child', 'log-child'].map((name) => childrenNamed(project, name)[0]),
    ];
    const [serverMb, scoring, log] = processes.map((each) => Math.round(residentBytes(each) / 1e6));
    samples.push({ ...total, 'server in MB': serverMb, 'scoring in MB': scoring, 'log in MB': log });
    console.error(JSON.stringify(samples.at(-1)));
  };
  const waits = [];
  const promote = async (version) => {
    await project.ok('models', 'promote', 'flights', version);
    const isServed = async () => (await post(url)).model.version === version;
    waits.push(await seconds(() => until(isServed, `version ${version}`)));
  };
  const steps = 5;
  for (let step = 1; step <= steps; step++) {
    while (total.requests < (flags.requests / 2) * (step / steps)) await work(2);
    await sample();
  }
  for (let step = 1; step <= steps; step++) {
    while (total.promotions < flags.promotions * (step / steps)) {
      const version = 1 + (total.promotions++ % 2);
      await Promise.all([work(2), promote(version)]);
    }
    while (total.requests < (flags.requests / 2) * (1 + step / steps)) await work(2);
    await sample();
  }
  console.table(samples);
  const [usual, most] = [median(waits), Math.max(...waits)].map((wait) => wait.toFixed(2));
  console.log(`Under load, a promotion was served after a median of ${usual} s, and at most ${most} s.`);
}

console.log(machine);
const project = new Project();
try {
  project.write('recipe.ts', RECIPE);
  await withSession((session) => session.read(source).write(project.path('flights.csv')));
  for (const step of flags.memory ? [0.1, 0.05] : [0.1])
    await project.ok('train', 'recipe.ts', '--data', 'flights.csv', '--set', `step=${step}`);
  await until(() => project.processes().length === 0, 'training to end');
  const server = project.start('serve', 'flights', '--port', 0);
  const [, address] = await server.says(/Listening on (\S+)/);
  await (flags.memory ? watchMemory : compare)(project, `${address}/models/flights/predict`, server.pid);
  await server.stop();
} finally {
  await project.dispose();
}
