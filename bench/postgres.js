// Moves synthetic rows between Parquet and Postgres, beside psql's \copy of the same rows to and from CSV.
//   node bench/postgres.js [ROWS...]
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PASSWORD, postgresFolder, startPostgres } from '../test/support/postgres.js';
import { root } from '../test/support/project.js';
import { machine, median, seconds, work } from './support.js';

const RUNS = Number(process.env.RUNS ?? 5);
const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1e6, 4e6];
const env = { ...process.env, PGPASSWORD: PASSWORD, PGDATESTYLE: 'ISO', PGTZ: 'UTC' };
const server = await startPostgres();
const psql = (command) =>
  execFileSync(join(postgresFolder, 'psql'), [server.address(''), '-qc', command], { env, cwd: work });

/** In a new process, so that its peak memory is its own. A read ends with the rows in a checkpoint, where a write starts. */
function braise(from, to) {
  const program = `
    import { openSession } from ${JSON.stringify(pathToFileURL(join(root, 'dist/index.js')))};
    const [session, [, from, to]] = [openSession(), process.argv];
    const data = session.read(from);
    const start = performance.now();
    await data.count();
    const loaded = performance.now();
    await data.write(to);
    const [read, write] = [(loaded - start) / 1000, (performance.now() - loaded) / 1000];
    console.log(JSON.stringify({ read, write, megabytes: process.resourceUsage().maxRSS / 1024 }));
    await session.close();`;
  return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', program, from, to], { env }));
}

const results = [];
try {
  for (const rows of sizes) {
    await server.query(`drop table if exists source, target;
      create table source as select i::bigint as id, i % 45 as store, 'customer ' || i % 9973 as name, sqrt(i) as amount,
        i % 7 = 0 as holiday, timestamp '2024-01-01' + i * interval '1 second' as at from generate_series(1, ${rows}) i;
      create table target (like source)`);
    await server.query('vacuum source');
    const rounds = [];
    for (let run = 0; run < RUNS; run++) {
      const read = await seconds(() => psql(String.raw`\copy source to 'rows.csv' csv`));
      await server.query('truncate target');
      const write = await seconds(() => psql(String.raw`\copy target from 'rows.csv' csv`));
      await server.query('truncate target');
      const ours = braise(server.address('table=source'), server.address('table=target&mode=append'));
      const [{ count }] = await server.query('select count(*)::int from target');
      if (count !== rows) throw new Error(`${count} of ${rows} rows arrived.`);
      rounds.push({ psql: { read, write }, ours });
    }
    for (const way of ['read', 'write']) {
      const [theirs, ours] = ['psql', 'ours'].map((who) => median(rounds.map((round) => round[who][way])));
      const peak = Math.round(Math.max(...rounds.map((round) => round.ours.megabytes)));
      const round = (value) => Number(value.toFixed(2));
      results.push({
        rows,
        way,
        'psql s': round(theirs),
        'Braise s': round(ours),
        ratio: round(ours / theirs),
        'peak MB, both ways': peak,
      });
    }
  }
} finally {
  await server.stop();
}
console.log(`${machine}; median of ${RUNS}`);
console.table(results);
