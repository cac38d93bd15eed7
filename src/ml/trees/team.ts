import { once } from 'node:events';
import { inspect } from 'node:util';
import { MessageChannel, Worker, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { builtFile } from '../../base/installation.js';
import { kernelModule } from '../../base/wasm.js';
import { kernelsOn } from './kernels.js';
import { runPass, type Pass, type Shard } from './shard.js';

// Positions in the control block's header. The current pass follows it, as LENGTH bytes of JSON.
const TURN = 0;
const BUSY = 1;
const FAILED = 2;
const LENGTH = 3;
const HEADER_BYTES = 16;
const SPINS = 20_000;

interface ThreadShards {
  shards: Shard[];
  module: WebAssembly.Module;
}

export interface Assignment extends ThreadShards {
  control: SharedArrayBuffer;
  /** Where a helper describes a failure. Unlike the worker's own port, it can be read in the middle of a pass. */
  errorPort: MessagePort;
}

/** Most waits are shorter than it takes to wake a sleeping thread. */
function waitWhile(control: Int32Array, index: number, value: number): void {
  for (let spin = 0; spin < SPINS && Atomics.load(control, index) === value; spin++);
  while (Atomics.load(control, index) === value) Atomics.wait(control, index, value);
}

function runnerFor({ shards, module }: ThreadShards): (pass: Pass) => void {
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
      // As text, because cloning an error drops its own properties, and can itself throw.
      assignment.errorPort.postMessage(inspect(error));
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
  private readonly errorPorts: MessagePort[] = [];
  private readonly runHere: (pass: Pass) => void;

  constructor(shards: Shard[], threads: number) {
    const [mainThread, ...others] = Array.from({ length: Math.min(threads, shards.length) }, (_, thread) => ({
      shards: shards.filter((_shard, i) => i % threads === thread),
      module: kernelModule(),
    }));
    this.runHere = runnerFor(mainThread);
    this.helpers = others.map((assigned) => this.startHelper(assigned));
    this.ready = Promise.all(this.helpers.map((helper) => once(helper, 'message')));
    this.ready.catch(() => undefined);
  }

  private startHelper(assigned: ThreadShards): Worker {
    const { port1, port2: errorPort } = new MessageChannel();
    this.errorPorts.push(port1);
    const workerData: Assignment = { ...assigned, control: this.control.buffer, errorPort };
    return new Worker(builtFile('tree-thread.js'), { workerData, transferList: [errorPort], execArgv: [] });
  }

  private helperFailure(): Error {
    const errors = this.errorPorts.flatMap((port) => (receiveMessageOnPort(port)?.message as string | undefined) ?? []);
    return new Error(`A training thread failed: ${errors.join('\n')}`);
  }

  run(pass: Pass): void {
    const { control } = this;
    control[LENGTH] = Buffer.from(control.buffer, HEADER_BYTES).write(JSON.stringify(pass));
    Atomics.store(control, BUSY, this.helpers.length);
    Atomics.add(control, TURN, 1);
    Atomics.notify(control, TURN);
    this.runHere(pass);
    for (let busy: number; (busy = Atomics.load(control, BUSY)) > 0;) waitWhile(control, BUSY, busy);
    if (Atomics.load(control, FAILED)) throw this.helperFailure();
  }

  async stop(): Promise<void> {
    await Promise.all(this.helpers.map((helper) => helper.terminate()));
  }
}
