import { availableParallelism, totalmem } from 'node:os';
import { UsageError } from './errors.js';

/** How many cores Braise may use. */
export function coreCount(): number {
  const setting = process.env.BRAISE_THREADS;
  if (!setting) return availableParallelism();
  if (!/^[1-9]\d*$/.test(setting)) {
    throw new UsageError(`BRAISE_THREADS is "${setting}". Set it to a whole number of 1 or more, or unset it.`);
  }
  return Number(setting);
}

/** The machine's memory, or the container's limit where that is lower. */
export function memoryBytes(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}
