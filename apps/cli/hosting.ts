import { nativeConnector, plainConnector, type ClusterOptions } from '../../workers/engine.js';
import { findHome } from '../../workers/find-home.js';
import { Control } from '../control/control.js';
import { unlessInterrupted } from './interrupt.js';
import { showEvent } from './output/result.js';

/** Runs `work` with a control, and closes its host whether the work ends, fails or is interrupted. */
export async function withControl<T>(
  cluster: ClusterOptions,
  work: (control: Control) => Promise<T>,
  connector = nativeConnector(),
): Promise<T> {
  const control = new Control(findHome(), cluster, { connector }, showEvent);
  try {
    return await unlessInterrupted(() => Promise.race([work(control), control.host.failure]));
  } finally {
    await control.host.close();
  }
}

/** For a command that runs no worker, and so need not load one. */
export function withoutWorker<T>(cluster: ClusterOptions, work: (control: Control) => Promise<T>): Promise<T> {
  return withControl(cluster, work, plainConnector);
}
