import { fork, type ChildProcess } from 'node:child_process';
import { BraiseError } from '../src/base/errors.js';
import type { Home } from '../src/base/home.js';
import { builtFile } from '../src/base/installation.js';
import type { ClusterOptions } from './engine.js';

export interface SpareWorkerOrder {
  root: string;
  storeLocation: string;
  cluster: ClusterOptions;
  taskQueue: string;
}

interface SpareWorker {
  process: ChildProcess;
  /** Gives what it printed to stderr. */
  exited: Promise<string>;
  users: number;
}

export interface Lease {
  /** Rejects if the worker ends before it is released. */
  failure: Promise<never>;
  release(): Promise<void>;
}

/** Workers in processes of their own: one for each task queue, which does the runs that it was leased for. */
export class SpareWorkers {
  private readonly workers = new Map<string, SpareWorker>();

  constructor(
    private readonly home: Home,
    private readonly cluster: ClusterOptions,
  ) {}

  private start(taskQueue: string): SpareWorker {
    const { root, storeLocation } = this.home;
    const { address, profile } = this.cluster;
    const order: SpareWorkerOrder = { root, storeLocation, cluster: { address, profile }, taskQueue };
    const process = fork(builtFile('spare-worker.js'), [JSON.stringify(order)], {
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      execArgv: [],
    });
    let printed = '';
    process.stderr?.on('data', (text) => (printed = (printed + String(text)).slice(-2000)));
    const exited = new Promise<string>((resolve) => {
      process.once('exit', () => resolve(printed.trim()));
      process.once('error', ({ message }) => resolve(message));
    });
    return { process, exited, users: 0 };
  }

  lease(taskQueue: string, workflowId: string): Lease {
    const worker = this.workers.get(taskQueue) ?? this.start(taskQueue);
    this.workers.set(taskQueue, worker);
    worker.users++;
    // If it has died, `failure` says so.
    worker.process.send(workflowId, () => undefined);
    return {
      failure: worker.exited.then((printed) => {
        throw new BraiseError(
          `The client's worker stopped. The run is kept: watch it again to go on. ${printed}`.trim(),
        );
      }),
      release: async () => {
        if (--worker.users > 0) return;
        this.workers.delete(taskQueue);
        if (worker.process.connected) worker.process.disconnect();
        await worker.exited;
      },
    };
  }
}
