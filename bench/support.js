import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { openSession } from '../dist/index.js';
import { root } from '../test/support/project.js';

export const work = join(root, 'bench/.work');
mkdirSync(work, { recursive: true });

export const machine = `${cpus().length} cores (${cpus()[0].model}), ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export async function seconds(action) {
  const start = performance.now();
  await action();
  return (performance.now() - start) / 1000;
}

export async function withSession(action) {
  const session = openSession();
  try {
    return await action(session);
  } finally {
    await session.close();
  }
}

/** A Python with the peers' libraries: BRAISE_BENCH_PYTHON, or else one that is set up once. */
export function python() {
  if (process.env.BRAISE_BENCH_PYTHON) return process.env.BRAISE_BENCH_PYTHON;
  const venv = join(work, 'venv');
  if (!existsSync(join(venv, 'ready'))) {
    execFileSync('python3', ['-m', 'venv', venv]);
    execFileSync(join(venv, 'bin/pip'), ['install', '-q', '-r', join(root, 'bench/peers/requirements.txt')], {
      stdio: 'inherit',
    });
    writeFileSync(join(venv, 'ready'), '');
  }
  return join(venv, 'bin/python');
}

/** The 3 million flights of vega-datasets, as a 105 MB CSV. */
export async function flightsCsv() {
  const csv = join(work, 'flights.csv');
  const source = join(root, 'node_modules/vega-datasets/data/flights-3m.parquet');
  if (!existsSync(csv)) await withSession((session) => session.read(source).write(csv));
  return csv;
}
