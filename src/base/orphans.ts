import { Worker } from 'node:worker_threads';

/** Kills this process once its parent has died. A busy loop would keep the main thread from noticing, so another watches. */
export function dieWithParent(parent: number, everyMs: number): void {
  const watch = `setInterval(() => process.ppid === ${parent} || process.kill(process.pid, 'SIGKILL'), ${everyMs})`;
  new Worker(watch, { eval: true, execArgv: [], stdout: true, stderr: true }).unref();
}
