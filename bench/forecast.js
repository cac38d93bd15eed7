// Forecasts the last periods of real series, beside statsforecast and mlforecast.
// node bench/forecast.js [seen | unseen | speed | SET...]
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openSession } from '../dist/index.js';
import { Project } from '../test/support/project.js';
import { machine, peakBytes, runPython, seconds, work } from './support.js';

/** Only these were looked at while the methods were tuned. */
const SEEN = ['retail', 'electricity', 'chicago', 'm3-monthly', 'tourism-quarterly'];
const UNSEEN = ['temperature', 'births', 'employment', 'tourism-monthly', 'm3-quarterly'];
const PEERS = ['SeasonalNaive', 'AutoETS', 'AutoTheta', 'MSTL', 'LightGBM'];

const folder = join(work, 'forecast');
mkdirSync(folder, { recursive: true });
const python = (...args) => runPython('forecast.py', ...args);

/** Trains and forecasts as a user would, in a new home. Gives the peak memory of all processes. */
async function forecast(data, horizon, out) {
  const project = new Project();
  const task = ['--label', 'y', '--time', 'ds', '--series', 'unique_id', '--horizon', horizon];
  try {
    return await peakBytes(project, async () => {
      await project.ok('train', '--data', data, ...task, '--name', 'bench');
      await project.ok('score', 'bench', '--data', data, '--out', out, '--interval', '0.8');
    });
  } finally {
    await project.dispose();
  }
}

async function measure(name) {
  const file = (end) => join(folder, name + end);
  if (!existsSync(file('.json'))) python('sets', folder, join(process.env.BRAISE_TEST_DATA, 'retail/retail.csv'), name);
  const { season, horizon } = JSON.parse(readFileSync(file('.json'), 'utf8'));
  await forecast(file('.csv'), horizon, file('-braise.csv'));
  const session = openSession();
  const [train, test, braise] = ['.csv', '-test.csv', '-braise.csv'].map((end) => session.read(file(end)));
  const mase = (column, title = column) => `avg(abs(${column} - y) / scale) as ${title}`;
  const [{ missing, ...row }] = await session
    .sql(
      `with changes as (select unique_id, abs(y - lag(y, ${season}) over (partition by unique_id order by ds)) as change from train),
         scales as (select unique_id, avg(change) as scale from changes group by all)
       select ${mase('prediction', 'Braise')}, ${PEERS.map((peer) => mase(peer)).join()},
         avg((y between prediction_low and prediction_high)::int) as "80% held", count(*) - count(prediction) as missing
       from test join scales using (unique_id) left join braise using (unique_id, ds)`,
      { train, test, braise },
    )
    .collect();
  await session.close();
  if (missing > 0) throw new Error(`${name}: ${missing} values have no forecast.`);
  return row;
}

async function accuracy(names) {
  const rows = {};
  for (const name of names) rows[name] = await measure(name);
  for (const [title, sets] of Object.entries({ seen: SEEN, unseen: UNSEEN, all: [...SEEN, ...UNSEEN] })) {
    if (!sets.every((name) => names.includes(name))) continue;
    const ratio = (peer) =>
      Math.exp(sets.reduce((sum, name) => sum + Math.log(rows[name].Braise / rows[name][peer]), 0) / sets.length);
    rows[`Braise / peer, ${title}`] = Object.fromEntries(PEERS.map((peer) => [peer, ratio(peer)]));
  }
  for (const row of Object.values(rows)) for (const key in row) row[key] = Number(row[key].toFixed(3));
  console.table(rows);
  console.log(
    'MASE. The targets: a geometric mean of at most 0.95 of each peer, and on no set above 1.1 of SeasonalNaive.',
  );
}

/** Synthetic monthly series, each with a trend, a season and noise. */
async function speed(count = 10_000) {
  let state = 1;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const lines = ['unique_id,ds,y'];
  for (let series = 0; series < count; series++) {
    const [slope, swing, phase] = [random() / 2, random() * 30, random() * 12];
    for (let t = 0, level = 100 + 100 * random(); t < 200; t++, level += slope + 4 * (random() - 0.5)) {
      const value = level + swing * Math.sin((Math.PI * (t + phase)) / 6) + 10 * random();
      lines.push(`${series},${new Date(Date.UTC(2000, t)).toISOString().slice(0, 10)},${value.toFixed(2)}`);
    }
  }
  const data = join(folder, 'synthetic.csv');
  writeFileSync(data, lines.join('\n'));
  console.log(`${count} series on ${machine}`);
  let bytes;
  const time = await seconds(async () => (bytes = await forecast(data, 12, join(folder, 'synthetic-braise.csv'))));
  console.log(`Braise: ${time.toFixed(1)} s, ${(bytes / 1e9).toFixed(2)} GB`);
  console.log(`AutoETS: ${Number(python('speed', data)).toFixed(1)} s`);
}

const [first, ...rest] = process.argv.slice(2);
if (first === 'speed') await speed(...rest.map(Number));
else await accuracy(first ? ({ seen: SEEN, unseen: UNSEEN }[first] ?? [first, ...rest]) : [...SEEN, ...UNSEEN]);
