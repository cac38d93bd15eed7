import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { environmentVariable } from './environment.js';
import { UsageError } from './errors.js';
import { once } from './once.js';

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}

/** The cores' worth of time that the process's cgroup and those above it allow. `read` gives a file's text. */
export function cpuQuota(read: (path: string) => string = readOrEmpty): number {
  const limits = [['cpu.cfs_quota_us', 'cpu.cfs_period_us'].map((name) => read(`/sys/fs/cgroup/cpu/${name}`))];
  const groupPath = (/^0::(.*)$/m.exec(read('/proc/self/cgroup'))?.[1] ?? '').split('/');
  for (let depth = 1; depth <= groupPath.length; depth++)
    limits.push(read(`/sys/fs/cgroup${groupPath.slice(0, depth).join('/')}/cpu.max`).split(' '));
  return Math.min(...limits.map(([quota, period]) => Number(quota) / Number(period)).filter((cores) => cores > 0));
}

const allowedCores = once(() => Math.min(availableParallelism(), Math.ceil(cpuQuota())));

/** How many cores Braise may use. */
export function coreCount(): number {
  const setting = environmentVariable('BRAISE_THREADS');
  if (!setting) return allowedCores();
  if (!/^[1-9]\d*$/.test(setting)) {
    throw new UsageError(`BRAISE_THREADS is "${setting}". Set it to a whole number of 1 or more, or unset it.`);
  }
  return Number(setting);
}

let sharesCores = false;

/** For a process whose job is one of many that run side by side, one on each core. */
export function shareCores(shares: boolean): void {
  sharesCores = shares;
}

/** How many threads this process's job should compute on. */
export function computeThreads(): number {
  return sharesCores ? 1 : coreCount();
}

/** The machine's memory, or the container's limit where that is lower. */
export function memoryBytes(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

/** How many child processes may work at once: one for each core, if each can have half a gigabyte. */
export function processCount(): number {
  return Math.max(1, Math.min(coreCount(), Math.floor(memoryBytes() / 5e8) - 1));
}
