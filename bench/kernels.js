// Boosting and prediction alone: the peers from arrays and Braise from a checkpoint, binning included, each in a new process on all cores.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Timings, flightsCsv, runPython, withSession, work } from './support.js';

const PEERS = ['lightgbm', 'xgboost'];
const uniform = (seed) => `(hash(range * 128 + ${seed}) % 1000000 / 1e6)`;

/** Each has numbers alone, and its label last. Every fifth row is for testing. */
const TABLES = {
  flights: (session, csv) =>
    session.sql(
      `select month(date) m, day(date) d, isodow(date) w, hour(date) h, minute(date) i, distance, o.code o, t.code t, delay y
       from (select *, row_number() over () n from flights) f
       join (select origin, row_number() over (order by count(*) desc, origin) code from flights group by 1) o using (origin)
       join (select destination, row_number() over (order by count(*) desc, destination) code from flights group by 1) t using (destination)
       order by n`,
      { flights: session.read(csv) },
    ),
  // Synthetic.
  wide: (session) =>
    session
      .sql(
        `select *, 10 * sin(pi() * x0 * x1) + 20 * (x2 - 0.5) ** 2 + ${Array.from({ length: 30 }, (_, i) => `x${i + 3} * ${10 / (i + 1)}`).join(' + ')}
         + 6 * noise as y from (select ${Array.from({ length: 100 }, (_, i) => `${uniform(i)} x${i}`).join(', ')}, ${uniform(100)} noise from range(500000))`,
      )
      .drop('noise'),
  late: (session, csv) => TABLES.flights(session, csv).withColumn('y', '(y > 15)::int'),
};
const JOBS = { flights: ['flights', 0.5], wide: ['100 features', 0.8], late: ['two classes', 0.8] };

export async function kernels(rounds) {
  const csv = await flightsCsv();
  const times = new Timings();
  const notes = [];
  for (const [name, make] of Object.entries(TABLES)) {
    const file = join(work, `${name}-numbers.parquet`);
    if (!existsSync(file)) await withSession((session) => make(session, csv).write(file));
    const args = [file, name === 'late' ? 'classes' : 'amounts'];
    const losses = {};
    for (let round = 0; round < rounds; round++) {
      for (const who of ['Braise', ...PEERS]) {
        const printed =
          who === 'Braise'
            ? execFileSync(process.execPath, [join(import.meta.dirname, 'fit.js'), ...args])
            : runPython('fit.py', who, ...args);
        const { fit, predict, loss } = JSON.parse(printed);
        times.add(`${who} fit ${name}`, fit);
        times.add(`${who} predict ${name}`, predict);
        losses[who] = `${who} ${loss.toPrecision(5)}`;
      }
    }
    notes.push(`Test ${name === 'late' ? 'log loss' : 'RMSE'}, ${JOBS[name][0]}: ${Object.values(losses).join(', ')}`);
  }
  const fits = Object.entries(JOBS).map(([name, [title, target]]) =>
    times.row(
      `Boosting alone, ${title}`,
      `Braise fit ${name}`,
      PEERS.map((peer) => `${peer} fit ${name}`),
      target,
    ),
  );
  return {
    rows: [...fits, times.row('Prediction alone, flights', 'Braise predict flights', ['xgboost predict flights'], 0.5)],
    notes,
  };
}
