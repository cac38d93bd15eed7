import { nativeConnector, plainConnector, type ClusterOptions } from '../../workers/engine.js';
import { findHome } from '../../workers/find-home.js';
import { Control } from '../control/control.js';
import { tellingOfSilence } from '../control/silence.js';
import { unlessInterrupted } from './interrupt.js';
import { warn } from './output/print.js';
import { showEvent } from './output/result.js';

/** Runs `work` with a control, and closes its host whether the work ends, fails or is interrupted. */
export async function withControl<T>(
  cluster: ClusterOptions,
  work: (control: Control) => Promise<T>,
  connector = nativeConnector(),
): Promise<T> {
  const control = new Control(findHome(), cluster, { connector }, showEvent);
  try {
    const working = (): Promise<T> => unlessInterrupted(() => Promise.race([work(control), control.host.failure]));
    return await (control.host.isEmbedded ? tellingOfSilence(control.home, warn, working) : working());
  } finally {
    await control.host.close();
  }
}

/** For a command that runs no worker, and so need not load one. */
export function withoutWorker<T>(cluster: ClusterOptions, work: (control: Control) => Promise<T>): Promise<T> {
  return withControl(cluster, work, plainConnector);
}
