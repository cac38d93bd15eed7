import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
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

/** Times by name, and the rows of the table that compares them. */
export class Timings {
  #times = {};

  add(name, time) {
    (this.#times[name] ??= []).push(time);
  }

  async time(name, action) {
    this.add(name, await seconds(action));
  }

  row(title, subject, peers, target) {
    const [time, ...others] = [subject, ...peers].map((name) => median(this.#times[name]));
    const ratio = time / Math.min(...others);
    const against = peers
      .map((name, i) => `${name.replace(/ (train|score|fit|predict).*/, '')} ${others[i].toPrecision(3)}`)
      .join(', ');
    const spread = [Math.min, Math.max].map((end) => end(...this.#times[subject]).toPrecision(3)).join('–');
    return [
      title,
      {
        Braise: Number(time.toPrecision(3)),
        spread,
        against,
        ratio: Number(ratio.toPrecision(2)),
        target,
        met: ratio <= target,
      },
    ];
  }
}

export function residentBytes({ pid }) {
  try {
    return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
  } catch {
    return 0;
  }
}

/** The most memory that all of a project's processes had resident at once. */
export async function peakBytes(project, action) {
  let [peak, processes, samples] = [0, [], 0];
  const timer = setInterval(() => {
    if (samples++ % 10 === 0) processes = project.processes();
    peak = Math.max(
      peak,
      processes.reduce((sum, each) => sum + residentBytes(each), 0),
    );
  }, 25);
  await action().finally(() => clearInterval(timer));
  return peak;
}

export async function withSession(action) {
  const session = openSession();
  try {
    return await action(session);
  } finally {
    await session.close();
  }
}

/** A Python with the peers' libraries: BRAISE_BENCH_PYTHON, or else one that is set up once for each `group` of them. */
export function python(group) {
  if (process.env.BRAISE_BENCH_PYTHON) return process.env.BRAISE_BENCH_PYTHON;
  const suffix = group ? `-${group}` : '';
  const venv = join(work, `venv${suffix}`);
  if (!existsSync(join(venv, 'ready'))) {
    execFileSync('python3', ['-m', 'venv', venv]);
    execFileSync(join(venv, 'bin/pip'), ['install', '-q', '-r', join(root, `bench/peers/requirements${suffix}.txt`)], {
      stdio: 'inherit',
    });
    writeFileSync(join(venv, 'ready'), '');
  }
  return join(venv, 'bin/python');
}

/** Runs one of the peers' scripts, and gives what it printed. */
export function runPython(script, ...args) {
  // These settings would slow the peers' NumPy.
  const { OPENBLAS_CORETYPE, OPENBLAS_L2_SIZE, ...env } = process.env;
  const options = { env: { METAFLOW_USER: 'bench', ...env }, cwd: work, stdio: 'pipe' };
  return String(execFileSync(python(), [join(root, 'bench/peers', script), ...args], options));
}

/** The 3 million flights of vega-datasets, as a 105 MB CSV. */
export async function flightsCsv() {
  const csv = join(work, 'flights.csv');
  const source = join(root, 'node_modules/vega-datasets/data/flights-3m.parquet');
  if (!existsSync(csv)) await withSession((session) => session.read(source).write(csv));
  return csv;
}
