import { constants } from 'node:os';
import { Home } from '../../src/base/home.js';
import type { ClusterOptions } from '../../workers/engine.js';
import { Host } from '../../workers/host.js';
import type { Telemetry } from '../../workers/runtime.js';
import { say } from './output/print.js';

/** Ctrl-C, or another signal to stop. */
export class Interrupted extends Error {
  readonly exitCode: number;

  constructor(signal: 'SIGINT' | 'SIGTERM' | 'SIGHUP') {
    super(signal);
    this.exitCode = 128 + constants.signals[signal];
  }
}

/** Runs `work` with a host, and closes that whether the work ends, fails or is interrupted. */
export async function withHost<T>(
  cluster: ClusterOptions,
  work: (host: Host) => Promise<T>,
  telemetry?: Telemetry,
): Promise<T> {
  // A second signal ends the process at once, and leaves the clean-up to its watchdog.
  const interrupted = new Promise<never>((_, reject) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
      process.once(signal, () => reject(new Interrupted(signal)));
  });
  const host = new Host(new Home(), cluster, say, {
    async connector() {
      const { connectNatively, installRuntime } = await import('../../workers/runtime.js');
      installRuntime(telemetry);
      return connectNatively;
    },
  });
  try {
    return await Promise.race([work(host), interrupted, host.failure]);
  } finally {
    await host.close();
  }
}
