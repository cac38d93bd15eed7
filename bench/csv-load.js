// Times the load of a clean CSV in this checkout and in any others named, which must be built. They take turns.
//   node bench/csv-load.js [OTHER_CHECKOUT...]
import { execFileSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from '../test/support/project.js';
import { flightsCsv, machine, median } from './support.js';

const RUNS = Number(process.env.RUNS ?? 5);
const csv = await flightsCsv();
const checkouts = [root, ...process.argv.slice(2).map((folder) => resolve(folder))];

/** Reading a file parses it, types it and writes its checkpoint. Each run has a new process. */
function load(checkout) {
  const program = `
    import { openSession } from ${JSON.stringify(pathToFileURL(join(checkout, 'dist/index.js')))};
    const session = openSession();
    const start = performance.now();
    const rows = await session.read(process.argv[1]).count();
    console.log(JSON.stringify({ rows, seconds: (performance.now() - start) / 1000 }));
    await session.close();`;
  return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', program, csv]));
}

const rounds = Array.from({ length: RUNS }, () => checkouts.map(load));
const medians = checkouts.map((_, i) => median(rounds.map((round) => round[i].seconds)));
console.log(`${machine}; median of ${RUNS}`);
console.table(
  checkouts.map((checkout, i) => ({
    checkout,
    rows: rounds[0][i].rows,
    seconds: Number(medians[i].toFixed(2)),
    'this checkout ÷ it': Number((medians[0] / medians[i]).toFixed(2)),
  })),
);
