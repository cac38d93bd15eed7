// Forecasts real series from many origins, beside Chronos-2 and statsforecast.
// node --no-warnings bench/forecast.js [seen | unseen | SET...] [--accidents] [--holidays COUNTRY]
// node bench/forecast.js speed
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { loadModel } from '../dist/index.js';
import { Project, root } from '../test/support/project.js';
import { withAccidents } from './forecast-accidents.js';
import { machine, peakBytes, runPython, seconds, withSession, work } from './support.js';

/** Only the first were looked at while the methods were tuned. */
const SETS = {
  seen: 'retail electricity chicago temperature births gasoline employment m3-monthly tourism-monthly m3-quarterly airports'.split(
    ' ',
  ),
  unseen:
    'housing m1-monthly m3-yearly taylor state-births weather unemployment accommodation airline hotel m1-quarterly'.split(
      ' ',
    ),
};
const RATIOS = ['÷ Chronos', '÷ statistical', '÷ naive', 'interval ÷ Chronos', 'accidents ÷ clean'];

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { accidents: { type: 'boolean' }, holidays: { type: 'string' } },
});
const folder = join(work, 'forecast');
mkdirSync(folder, { recursive: true });

/** Writes the set and the peers' forecasts, unless they are there. */
function prepare(name) {
  const lacks = (end) => !existsSync(join(folder, name + end));
  const vega = join(root, 'node_modules/vega-datasets/data');
  if (lacks('.json')) runPython('forecast_sets.py', folder, process.env.BRAISE_TEST_DATA, vega, name);
  if (lacks('-statistical.csv')) runPython('forecast.py', 'statistical', folder, name);
  if (!lacks('-chronos.csv')) return;
  if (!process.env.BRAISE_BENCH_CHRONOS)
    throw new Error('Set BRAISE_BENCH_CHRONOS to a Python with chronos-forecasting.');
  execFileSync(process.env.BRAISE_BENCH_CHRONOS, [join(root, 'bench/peers/forecast.py'), 'chronos', folder, name]);
}

function train(project, data, horizon) {
  const task = ['--label', 'y', '--time', 'ds', '--series', 'unique_id', '--horizon', horizon];
  return project.ok(
    'train',
    '--data',
    data,
    ...task,
    '--name',
    'bench',
    ...(flags.holidays ? ['--holidays', flags.holidays] : []),
  );
}

function readSeries(name) {
  const series = new Map();
  for (const line of readFileSync(join(folder, `${name}.csv`), 'utf8')
    .trim()
    .split('\n')
    .slice(1)) {
    const [id, ds, y] = line.split(',');
    if (!series.has(id)) series.set(id, []);
    series.get(id).push({ unique_id: id, ds, y: Number(y) });
  }
  return [...series.values()];
}

/** Trains at the first origin and at the middle one, and forecasts from each with the history up to it. */
async function forecasts(name, asExported) {
  const { horizon, origins } = JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8'));
  const series = readSeries(name);
  const all = [];
  let project, model;
  for (const [origin, time] of origins.entries()) {
    const history = asExported(series.map((rows) => rows.filter(({ ds }) => ds <= time)));
    if (origin === 0 || origin === origins.length >> 1) {
      await model?.close();
      await project?.dispose();
      project = new Project();
      await train(
        project,
        project.write('past.csv', ['unique_id,ds,y', ...history.map(Object.values)].join('\n')),
        horizon,
      );
      model = await loadModel('bench', { home: project.home });
    }
    all.push(
      ...(await model.score(history, { interval: 0.8 })).map((row) => ({
        ...row,
        unique_id: String(row.unique_id),
        origin,
      })),
    );
  }
  await model.close();
  await project.dispose();
  return all;
}

/** A value that has no forecast counts as forecast to be 0. */
function errorsOf(name, rows) {
  const mase = (column) => `avg(abs(coalesce(${column}, 0) - y) / scale) as ${column}`;
  const intervalScore = (of) =>
    `avg((${of}_high - ${of}_low + 10 * greatest(0, ${of}_low - y, y - ${of}_high)) / scale) as ${of}Interval`;
  return withSession(async (session) => {
    const keyed = (table) => table.withColumn('unique_id', 'unique_id::VARCHAR').withColumn('ds', 'ds::TIMESTAMP');
    const [statistical, chronos] = ['statistical', 'chronos'].map((peer) =>
      keyed(session.read(join(folder, `${name}-${peer}.csv`))),
    );
    const [errors] = await session
      .sql(
        `select ${['prediction', 'Chronos', 'Statistical', 'SeasonalNaive'].map(mase)}, ${['prediction', 'Chronos'].map(intervalScore)},
           avg(coalesce(y between prediction_low and prediction_high, false)::int) as held,
           avg((y between Chronos_low and Chronos_high)::int) as heldByChronos
         from statistical join chronos using (unique_id, ds, origin) left join braise using (unique_id, ds, origin)`,
        { statistical, chronos, braise: keyed(session.fromRows(rows)) },
      )
      .collect();
    return errors;
  });
}

async function measure(name) {
  prepare(name);
  const clean = await errorsOf(name, await forecasts(name, (series) => series.flat()));
  const dirty = flags.accidents && (await errorsOf(name, await forecasts(name, withAccidents)));
  return {
    MASE: clean.prediction,
    '÷ Chronos': clean.prediction / clean.Chronos,
    '÷ statistical': clean.prediction / clean.Statistical,
    '÷ naive': clean.prediction / clean.SeasonalNaive,
    'interval ÷ Chronos': clean.predictionInterval / clean.ChronosInterval,
    '80% held': clean.held,
    'by Chronos': clean.heldByChronos,
    ...(dirty && { 'accidents ÷ clean': dirty.prediction / clean.prediction }),
  };
}

async function accuracy(names) {
  const rows = {};
  for (const name of names) {
    rows[name] = await measure(name);
    console.error(
      name,
      Object.values(rows[name])
        .map((value) => value.toFixed(3))
        .join(' '),
    );
  }
  for (const [title, sets] of Object.entries(SETS)) {
    if (!sets.every((name) => names.includes(name))) continue;
    const meanOf = (ratio) => Math.exp(sets.reduce((sum, name) => sum + Math.log(rows[name][ratio]), 0) / sets.length);
    const measured = RATIOS.filter((ratio) => ratio in rows[sets[0]]);
    rows[`geometric mean, ${title}`] = Object.fromEntries(measured.map((ratio) => [ratio, meanOf(ratio)]));
  }
  for (const row of Object.values(rows)) for (const key in row) row[key] = Number(row[key].toFixed(3));
  console.table(rows);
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
  const project = new Project();
  let bytes;
  const time = await seconds(async () => {
    bytes = await peakBytes(project, async () => {
      await train(project, data, 12);
      await project.ok('score', 'bench', '--data', data, '--out', 'out.csv', '--interval', '0.8');
    });
  }).finally(() => project.dispose());
  console.log(`Braise: ${time.toFixed(1)} s, ${(bytes / 1e9).toFixed(2)} GB`);
}

const [first, ...rest] = positionals;
if (first === 'speed') await speed(...rest.map(Number));
else await accuracy(first ? (SETS[first] ?? positionals) : Object.values(SETS).flat());
