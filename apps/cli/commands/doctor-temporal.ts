// The doctor's checks of Temporal, its schedules and their workers.
import { taskQueueOf } from '../../../src/base/names.js';
import { listNames } from '../../../src/base/text.js';
import { KnownRecipes } from '../../../src/registry/known-recipes.js';
import { RunLog } from '../../../src/registry/runs.js';
import { readDatabaseMark, requireDatabase } from '../../../workers/server.js';
import { installedTemporalBinary } from '../../../workers/temporal-binary.js';
import type { Control } from '../../control/control.js';
import { closeEndedRuns } from '../../control/ended-runs.js';
import { HeldJob } from '../../control/jobs.js';
import { isPolled } from '../../control/pollers.js';
import { lostFiles, missingData, unsetVariables } from '../../control/schedule-faults.js';
import type { Schedule } from '../../control/schedule.js';
import { BRAISE } from '../output/print.js';
import type { Probe, RunProbe } from '../../../src/base/diagnosis.js';

function checkSchedule({ host }: Control, schedule: Schedule): ReturnType<Probe> {
  const lost = host.isEmbedded ? lostFiles(schedule) : [];
  const faults = [...lost, ...(host.isEmbedded ? missingData(schedule) : []), ...unsetVariables(schedule)];
  if (faults.length === 0)
    return Promise.resolve(host.isEmbedded ? 'its folder, recipe and data are there' : 'is there');
  const message = faults.map(({ text }) => text).join(' ');
  return Promise.resolve({ status: lost.length > 0 ? 'failed' : 'warning', message, remedy: faults[0].remedy });
}

async function checkWorkers(control: Control, schedules: Schedule[]): ReturnType<Probe> {
  const { home, host } = control;
  await closeEndedRuns(control);
  const open = (await new RunLog(control.store()).open()).filter(
    ({ result }) => !HeldJob.isHeld(home, result.workflowId),
  );
  const active = schedules.filter(({ paused }) => !paused);
  const served: string[] = [];
  const wanted = [...open, ...active.map(({ input }) => input)].map(({ recipe }) => recipe);
  for (const name of new Set([...new KnownRecipes(home).names(), ...wanted]))
    if (await isPolled(control, taskQueueOf(name))) served.push(name);
  const runs = [...new Set(open.map(({ recipe }) => recipe))].filter((recipe) => !served.includes(recipe));
  const ids = active.filter(({ input }) => !served.includes(input.recipe)).map(({ id }) => id);
  if (ids.length > 0) {
    const remedy = `Keep "${BRAISE} ${host.isEmbedded ? 'dev' : 'worker'}" running.`;
    return { status: 'warning', message: `none polls for the schedule ${listNames(ids)}`, remedy };
  }
  if (runs.length === 0)
    return served.length > 0 ? `polling for ${listNames(served)}` : 'none, and no run waits for one';
  const remedy = `Start "${BRAISE} worker" with the recipe, or run the interrupted command again.`;
  return { status: 'warning', message: `none polls for the unfinished runs of ${listNames(runs)}`, remedy };
}

/** The embedded server is started for this, since only it can read all of its database. */
export async function checkTemporal(runProbe: RunProbe, control: Control, hasStore: boolean): Promise<void> {
  const { home, host } = control;
  let schedules: Schedule[] = [];
  const answers = await runProbe('Temporal server', async () => {
    if (host.isEmbedded && readDatabaseMark(home)) requireDatabase(home);
    if (host.isEmbedded && !(readDatabaseMark(home) && (await installedTemporalBinary())))
      return { status: 'skipped', message: 'not running; a command starts it when it needs it' };
    const { namespace, ui } = await host.engine();
    schedules = await (await control.schedules()).list();
    return `answers for the namespace "${namespace}"${host.isDevServing && ui ? `, with its UI at ${ui}` : ''}`;
  });
  if (!answers) return;
  for (const schedule of schedules) await runProbe(`Schedule ${schedule.id}`, () => checkSchedule(control, schedule));
  if (hasStore) await runProbe('Workers', () => checkWorkers(control, schedules));
}
