import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../../src/base/errors.js';
import { taskQueueOf } from '../../../src/base/names.js';
import { KnownRecipes } from '../../../src/registry/known-recipes.js';
import type { ClusterOptions } from '../../../workers/engine.js';
import type { Control } from '../../control/control.js';
import { rescueOpenRuns } from '../../control/steer.js';
import { Interrupted, withControl } from '../hosting.js';
import { say } from '../output/print.js';
import { workerLog, type LogFlags } from '../output/worker-log.js';

const LOOK_EVERY_MS = 100;

/** `braise dev` and `braise worker`. Only the first also takes on each recipe that a command runs from its home. */
export async function serve(
  mode: 'dev' | 'worker',
  files: string[],
  flags: ClusterOptions & LogFlags,
): Promise<number> {
  const { telemetry, ...log } = workerLog(flags);
  const startedAt = Date.now();
  const work = async (control: Control): Promise<never> => {
    const { host } = control;
    if (mode === 'dev' && host.isDevServing)
      throw new UsageError('"braise dev" is already serving this home. Add "braise worker" for more.');
    const known = new KnownRecipes(host.home);
    host.pool.warmUp(2);
    const [given, { ui }] = await Promise.all([host.nameRecipes(files), host.engine()]);
    if (mode === 'worker' && files.length === 0 && known.names().length === 0) {
      throw new UsageError('No recipe has been run from this home. Name the recipe files to serve.');
    }
    const serving = new Set<string>();
    const take = async (name: string): Promise<void> => {
      if (serving.has(name)) return;
      serving.add(name);
      const recipeFile = (): string | undefined => (mode === 'worker' && given.get(name)) || known.fileOf(name);
      await host.serve(taskQueueOf(name), { recipeFile, ...log });
      say(`Serving ${name} on the task queue ${taskQueueOf(name)}`);
    };

    for (const [name, file] of given) await known.remember(name, file);
    if (mode === 'dev') await host.announceDev();
    for (const name of files.length > 0 ? given.keys() : known.names()) await take(name);
    await rescueOpenRuns(control);
    if (ui) say(`Temporal UI: ${ui}`);
    say('Ready. Press Ctrl-C to stop.');
    for (;;) {
      await sleep(LOOK_EVERY_MS);
      const isNew = (name: string): boolean => !serving.has(name) && known.askedAt(name) >= startedAt;
      if (mode === 'dev') for (const name of known.names().filter(isNew)) await take(name);
    }
  };
  return withControl(flags, work, telemetry).catch((error: unknown) => {
    if (!(error instanceof Interrupted)) throw error;
    say('Stopped. Unfinished runs go on with the next worker.');
    return 0;
  });
}
