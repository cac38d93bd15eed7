import { existsSync } from 'node:fs';
import type { ConfigLayers } from '../../activities/job.js';
import { randomToken } from '../../src/base/hash.js';
import { taskQueueOf } from '../../src/base/names.js';
import { localPath, mayBeName } from '../../src/connectors/dataset-id.js';
import type { RunInput } from '../../src/contracts/runs.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import { RunLog } from '../../src/registry/runs.js';
import { Store } from '../../src/store/store.js';
import type { Host } from '../../workers/host.js';
import { say } from '../cli/output/print.js';
import { HeldJob, type JobNote } from './jobs.js';
import type { Request } from './plan.js';
import { isOpen, newWorkflowId, type Runs } from './runs.js';

/** Well under the 64 KiB that a payload may have, since continue-as-new carries it along with more. */
const INLINE_SETTINGS_BYTES = 16_000;
/** On loopback a workflow task takes milliseconds, and a short time-out frees a killed worker's sooner. */
const LOCAL_WORKFLOW_TASK_MS = 2500;
const COMPLETED = 2;

/** Whether a completed run's file has been removed since. One that came from other machines is fetched again. */
function isOutputGone(host: Host, output: string | undefined): boolean {
  if (!output || mayBeName(output) || output.startsWith('env:')) return false;
  const path = localPath(output);
  return path !== undefined && !existsSync(path) && (host.isEmbedded || !Store.of(host.home).isShared);
}

/** Finds the interrupted run that this request repeats, and ends those that it supersedes. */
async function takeOver(
  host: Host,
  runs: Runs,
  wanted: Omit<JobNote, 'workflowId' | 'taskQueue'>,
): Promise<HeldJob | undefined> {
  const rivals = HeldJob.interrupted(
    host.home,
    ({ place, task, name, output }) =>
      place === wanted.place &&
      ((task === wanted.task && name === wanted.name) || (output !== undefined && output === wanted.output)),
  );
  let continued: HeldJob | undefined;
  for (const job of rivals) {
    const { workflowId, facets } = job.note;
    const description = await runs.describe(workflowId);
    const changed = Object.keys(wanted.facets).filter((facet) => facets[facet] !== wanted.facets[facet]);
    // One that completed without its command still owes the user its result, and must not save twice.
    const completed = Number(description?.workflowExecutionInfo?.status) === COMPLETED;
    const usable = isOpen(description) || (completed && !isOutputGone(host, wanted.output));
    if (usable && changed.length === 0 && !continued) {
      continued = job;
      continue;
    }
    if (isOpen(description)) {
      const reason = changed.length > 0 ? `the ${changed.join(' and the ')} changed` : 'another run does the same';
      say(`Ending the interrupted run ${workflowId}, because ${reason}.`);
      await runs.terminate(workflowId, `Superseded: ${reason}`);
      await new RunLog(Store.of(host.home)).closeIfOpen(workflowId, {
        status: 'cancelled',
        warnings: [`Superseded: ${reason}.`],
      });
    }
    job.close();
  }
  return continued;
}

async function inlineOrStored(store: Store, settings: ConfigLayers): Promise<Partial<RunInput>> {
  const large = Buffer.byteLength(JSON.stringify(settings)) > INLINE_SETTINGS_BYTES;
  return large ? { settings: await store.putValue(settings, 'the config') } : settings;
}

/** Continues the interrupted run that the request repeats, or else starts one. */
export async function launch(host: Host, runs: Runs, request: Request): Promise<HeldJob> {
  const { task, input, pinned, secrets, facets, output } = request;
  const name = input.name ?? input.recipe;
  const wanted = { place: host.place, task, name, output, facets };
  const continued = await takeOver(host, runs, wanted);
  // Only now may `braise dev` hear of the recipe, or it could take up a superseded run.
  await new KnownRecipes(host.home).remember(input.recipe, request.file);
  if (continued) {
    say(`Continuing the interrupted run ${continued.note.workflowId}`);
    await runs.forgetWorker(continued.note.workflowId);
    return continued;
  }

  const workflowId = newWorkflowId(name, task);
  // No other worker has this command's secrets, so none may take its stages.
  const taskQueue = taskQueueOf(secrets ? `${input.recipe}-${randomToken()}` : input.recipe);
  const store = Store.of(host.home);
  const carriesFiles = !host.isEmbedded && store.isShared && !secrets;
  const settings = carriesFiles
    ? await (await import('./dataset-transfer.js')).sendLocalFiles(host.home, task, request.settings, workflowId)
    : request.settings;
  const layers = await inlineOrStored(store, settings);
  await new RunLog(store).claim(workflowId, [pinned.code, ...store.used]);
  const startedAt = new Date().toISOString();
  const job = await HeldJob.create(host.home, { ...wanted, workflowId, taskQueue });
  const runId = await runs.start({
    task,
    workflowId,
    taskQueue,
    input: { ...input, ...layers },
    pinned,
    summary: request.summary,
    workflowTaskTimeout: host.isEmbedded ? LOCAL_WORKFLOW_TASK_MS : undefined,
  });
  // Its worker would do this too, but a run that waits for one should be listed meanwhile.
  const result = { status: 'running' as const, workflowId, runId, stages: [] };
  await new RunLog(store).begin({ task, recipe: input.recipe, name, execution: runId, startedAt, result });
  say(`Started ${workflowId}`);
  return job;
}
