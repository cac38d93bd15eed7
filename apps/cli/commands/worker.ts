import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../../src/base/errors.js';
import { taskQueueOf } from '../../../src/base/names.js';
import { KnownRecipes, type RecipeUser } from '../../../src/registry/known-recipes.js';
import { nativeConnector, type ClusterOptions } from '../../../workers/engine.js';
import { Caretaker } from '../../control/caretaker.js';
import type { Control } from '../../control/control.js';
import { relayCommands } from '../../control/relay.js';
import { rescueOpenRuns } from '../../control/steer.js';
import { consoleBesideDev } from '../../server/console/open.js';
import { withControl } from '../hosting.js';
import { Interrupted } from '../interrupt.js';
import { say } from '../output/print.js';
import { workerLog, type LogFlags } from '../output/worker-log.js';

const LOOK_EVERY_MS = 100;

export interface ServeFlags extends ClusterOptions, LogFlags {
  keep: number;
  maxSize?: number;
  consolePort?: number;
}

/** `braise dev` and `braise worker`. Only the first also takes on each recipe that its home runs or has a schedule for. */
export async function serve(mode: 'dev' | 'worker', files: string[], flags: ServeFlags): Promise<number> {
  const { telemetry, ...log } = workerLog(flags);
  const startedAt = Date.now();
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => stop.abort());
  const work = async (control: Control): Promise<never> => {
    const { host } = control;
    if (mode === 'dev' && host.isDevServing)
      throw new UsageError('"braise dev" is already serving this home. Add "braise worker" for more.');
    const known = new KnownRecipes(host.home);
    host.pool.warmUp(2);
    const [given, { ui }] = await Promise.all([host.nameRecipes(files), host.engine(), control.runs()]);
    if (mode === 'worker' && files.length === 0 && known.names().length === 0) {
      throw new UsageError('No recipe has been run from this home. Name the recipe files to serve.');
    }
    const serving = new Set<string>();
    const take = async (name: string): Promise<void> => {
      if (serving.has(name)) return;
      serving.add(name);
      const recipeFile = (run: RecipeUser): string | undefined =>
        known.fileOf(run, mode === 'worker' ? given.get(name) : undefined);
      await host.serve(taskQueueOf(name), { recipeFile, ...log });
      say(`Serving ${name} on the task queue ${taskQueueOf(name)}`);
    };

    const names = files.length > 0 ? [...given.keys()] : known.names();
    const caretaker = new Caretaker(control, {
      serves: (name) => names.includes(name) || serving.has(name),
      take: mode === 'dev' ? take : undefined,
      disk: { keepMs: flags.keep, maxBytes: flags.maxSize },
    });
    for (const [recipe, file] of given) await known.remember({ recipe }, file);
    const pages = mode === 'dev' && (await consoleBesideDev(control, flags.consolePort, stop.signal));
    if (mode === 'dev') await host.announceDev();
    await caretaker.lookAtSchedules();
    for (const name of names) await take(name);
    await rescueOpenRuns(control);
    if (mode === 'dev' && host.isEmbedded) await relayCommands(control);
    if (ui) say(`Temporal UI: ${ui}`);
    if (pages) say(`Console: ${pages}`);
    say('Ready. Press Ctrl-C to stop.');
    caretaker.keepWatch(stop.signal).catch((error: unknown) => stop.abort(error));
    for (;;) {
      stop.signal.throwIfAborted();
      await sleep(LOOK_EVERY_MS);
      const isNew = (name: string): boolean => !serving.has(name) && known.askedAt(name) >= startedAt;
      if (mode === 'dev') for (const name of known.names().filter(isNew)) await take(name);
    }
  };
  return withControl(flags, work, nativeConnector(telemetry)).catch((error: unknown) => {
    if (!(error instanceof Interrupted)) throw error;
    say('Stopped. Unfinished runs go on with the next worker.');
    return 0;
  });
}
