import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { builtFile } from '../../base/installation.js';
import { kernelModule, kernelsOn } from './kernels.js';
import { runPass, type Pass, type Shard } from './shard.js';

const TURN = 0;
const BUSY = 1;
const FAILED = 2;
const LENGTH = 3;
const HEADER_BYTES = 16;
const SPINS = 20_000;

export interface Assignment {
  shards: Shard[];
  module: WebAssembly.Module;
  control: SharedArrayBuffer;
}

/** Most waits are shorter than it takes to wake a sleeping thread. */
function waitWhile(control: Int32Array, index: number, value: number): void {
  for (let spin = 0; spin < SPINS && Atomics.load(control, index) === value; spin++);
  while (Atomics.load(control, index) === value) Atomics.wait(control, index, value);
}

function runnerFor({ shards, module }: Assignment): (pass: Pass) => void {
  const kernels = shards.map((shard) => kernelsOn(shard.memory, module));
  return (pass) => shards.forEach((shard, i) => runPass(shard, kernels[i], pass));
}

/** A helper thread's whole life: wait for a pass, run it on its own shards, report. */
export function serve(assignment: Assignment, ready: () => void): never {
  const control = new Int32Array(assignment.control);
  const run = runnerFor(assignment);
  ready();
  for (let turn = 0; ; turn++) {
    waitWhile(control, TURN, turn);
    try {
      run(JSON.parse(Buffer.from(assignment.control, HEADER_BYTES, control[LENGTH]).toString()) as Pass);
    } catch (error) {
      console.error(error);
      Atomics.store(control, FAILED, 1);
    }
    Atomics.sub(control, BUSY, 1);
    Atomics.notify(control, BUSY);
  }
}

/** Runs each pass on all shards, shared out between this thread and its helpers. */
export class Team {
  readonly ready: Promise<unknown>;
  private readonly control = new Int32Array(new SharedArrayBuffer(1024));
  private readonly helpers: Worker[];
  private readonly runOwn: (pass: Pass) => void;

  constructor(shards: Shard[], threads: number) {
    const [own, ...others] = Array.from({ length: Math.min(threads, shards.length) }, (_, thread) => ({
      shards: shards.filter((_shard, i) => i % threads === thread),
      module: kernelModule(),
      control: this.control.buffer,
    }));
    this.runOwn = runnerFor(own);
    this.helpers = others.map((workerData) => new Worker(builtFile('tree-thread.js'), { workerData, execArgv: [] }));
    this.ready = Promise.all(this.helpers.map((helper) => once(helper, 'message')));
    this.ready.catch(() => undefined);
  }

  run(pass: Pass): void {
    const { control } = this;
    control[LENGTH] = Buffer.from(control.buffer, HEADER_BYTES).write(JSON.stringify(pass));
    Atomics.store(control, BUSY, this.helpers.length);
    Atomics.add(control, TURN, 1);
    Atomics.notify(control, TURN);
    this.runOwn(pass);
    for (let busy: number; (busy = Atomics.load(control, BUSY)) > 0;) waitWhile(control, BUSY, busy);
    if (Atomics.load(control, FAILED)) throw new Error('A training thread failed; its error is printed above.');
  }

  async stop(): Promise<void> {
    await Promise.all(this.helpers.map((helper) => helper.terminate()));
  }
}
