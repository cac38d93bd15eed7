// What the prediction log costs `score` and `serve`, on synthetic rows: node bench/prediction-log.js [ROWS] [ROUNDS].
import { Project } from '../test/support/project.js';
import { Timings, machine, median, seconds } from './support.js';

const [rows, rounds] = [Number(process.argv[2] ?? 2_000_000), Number(process.argv[3] ?? 5)];
const [WARM_UP, REQUESTS] = [1000, 3000];
const project = new Project();
const rowOf = (id) => ({ id, x: (id * 37) % 1000, z: (id * 101) % 977, city: ['Oslo', 'Lima', 'Pune'][id % 3] });
const labelled = (id) => ({ ...rowOf(id), y: 2 * rowOf(id).x + 30 * (id % 3) + ((id * 7919) % 41) });
const csv = (count, make) =>
  [Object.keys(make(0)), ...Array.from({ length: count }, (_, id) => Object.values(make(id)).join())].join('\n');

/** In milliseconds, for requests of one row, one after another. */
async function latencies(...flags) {
  const server = project.start('serve', '--port', 0, ...flags);
  const [, url] = await server.says(/Listening on (\S+)/);
  const times = [];
  for (let id = 0; id < WARM_UP + REQUESTS; id++) {
    const took = await seconds(async () => {
      const response = await fetch(`${url}/models/m/predict`, { method: 'POST', body: JSON.stringify([rowOf(id)]) });
      const text = await response.text();
      if (!response.ok) throw new Error(text);
    });
    if (id >= WARM_UP) times.push(1000 * took);
  }
  await server.stop();
  return { median: median(times), p99: times.sort((a, b) => a - b)[Math.floor(0.99 * REQUESTS)] };
}

async function requireLogged(count) {
  project.write('outcomes.csv', csv(count, labelled));
  const { monitoring } = await project.ok('monitor', 'm', '--data', 'outcomes.csv');
  if (monitoring.rows !== count) throw new Error(`The log has ${monitoring.rows} of ${count} rows.`);
}

try {
  project.write('train.csv', csv(5000, labelled));
  project.write('new.csv', csv(rows, rowOf));
  await project.ok(
    'train',
    '--data',
    'train.csv',
    '--label',
    'y',
    '--name',
    'm',
    '--effort',
    'fast',
    '--set',
    'evaluation.idColumns=id',
  );
  const timings = new Timings();
  for (let round = 0; round < rounds; round++) {
    for (const [name, flags] of Object.entries({ logged: [], unlogged: ['--no-log'] }))
      for (const [figure, ms] of Object.entries(await latencies(...flags))) timings.add(`${name} ${figure}`, ms);
  }
  await requireLogged(WARM_UP + REQUESTS);

  await project.dev();
  const score = (isOn) =>
    project.ok('score', 'm', '--data', 'new.csv', '--out', 'out.parquet', '--no-cache', '--set', `monitor.log=${isOn}`);
  await score(false);
  for (let round = 0; round < rounds; round++) {
    await timings.time('logged', () => score(true));
    await timings.time('unlogged', () => score(false));
  }
  await requireLogged(rows);
  console.log(`${machine}. Medians of ${rounds} alternating rounds.`);
  console.table(
    Object.fromEntries([
      timings.row(`score ${rows} rows (s)`, 'logged', ['unlogged'], 1.1),
      timings.row('serve a row, median (ms)', 'logged median', ['unlogged median'], 1.1),
      timings.row('serve a row, p99 (ms)', 'logged p99', ['unlogged p99'], 1.1),
    ]),
  );
} finally {
  await project.dispose();
}
