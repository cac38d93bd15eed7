import { constants } from 'node:os';
import { nativeConnector, plainConnector, type ClusterOptions } from '../../workers/engine.js';
import { findHome } from '../../workers/find-home.js';
import { Control } from '../control/control.js';
import { describeEvent, type ControlEvent } from '../control/events.js';
import { BRAISE, say, warn } from './output/print.js';

/** Ctrl-C, or another signal to stop. */
export class Interrupted extends Error {
  readonly exitCode: number;

  constructor(signal: 'SIGINT' | 'SIGTERM' | 'SIGHUP') {
    super(signal);
    this.exitCode = 128 + constants.signals[signal];
  }
}

function showEvent(event: ControlEvent): void {
  if (event.type === 'warning') warn(event.message);
  else say(describeEvent(event, BRAISE));
}

/** Runs `work` with a control, and closes its host whether the work ends, fails or is interrupted. */
export async function withControl<T>(
  cluster: ClusterOptions,
  work: (control: Control) => Promise<T>,
  connector = nativeConnector(),
): Promise<T> {
  // A second signal ends the process at once, and leaves the clean-up to its watchdog.
  const interrupted = new Promise<never>((_, reject) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
      process.once(signal, () => reject(new Interrupted(signal)));
  });
  const control = new Control(findHome(), cluster, { connector }, showEvent);
  try {
    return await Promise.race([work(control), interrupted, control.host.failure]);
  } finally {
    await control.host.close();
  }
}

/** For a command that runs no worker, and so need not load one. */
export function withoutWorker<T>(cluster: ClusterOptions, work: (control: Control) => Promise<T>): Promise<T> {
  return withControl(cluster, work, plainConnector);
}
