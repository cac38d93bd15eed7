import { existsSync } from 'node:fs';
import { randomToken } from '../../src/base/hash.js';
import { taskQueueOf } from '../../src/base/names.js';
import { inputKeyOf } from '../../src/config/keys.js';
import { localPath, mayBeName } from '../../src/connectors/dataset-id.js';
import { findScheme } from '../../src/connectors/schemes.js';
import type { RunInput } from '../../src/contracts/runs.js';
import type { ConfigLayers, RunKind } from '../../src/contracts/values.js';
import { KnownRecipes } from '../../src/registry/known-recipes.js';
import { RunLog } from '../../src/registry/runs.js';
import type { Store } from '../../src/store/store.js';
import { RunEnvironment } from '../../workers/environments.js';
import type { Control, RunHandle } from './control.js';
import { sendLocalFiles } from './dataset-transfer.js';
import { isCompleted, isOpen } from './description.js';
import { closeRecord } from './ended-runs.js';
import { HeldJob, type JobNote } from './jobs.js';
import type { RunPlan } from './plan.js';

/** Well under the 64 KiB that a payload may have, since continue-as-new carries it along with more. */
const INLINE_SETTINGS_BYTES = 16_000;
/** On loopback a workflow task takes milliseconds, and a short time-out frees a killed worker's sooner. */
const LOCAL_WORKFLOW_TASK_MS = 2500;

/** Whether a completed run's file has been removed since. One that came from other machines is fetched again. */
function isOutputGone(control: Control, output: string | undefined): boolean {
  if (!output || mayBeName(output) || output.startsWith('env:')) return false;
  const path = localPath(output);
  return path !== undefined && !existsSync(path) && !control.hasRemoteWorkers;
}

/** Finds the interrupted run that this request repeats, and ends those that it supersedes. */
async function takeOver(
  control: Control,
  wanted: Omit<JobNote, 'workflowId' | 'taskQueue'>,
): Promise<HeldJob | undefined> {
  const runs = await control.runs();
  const rivals = HeldJob.interrupted(
    control.home,
    ({ place, task, name, output }) =>
      place === wanted.place &&
      ((inputKeyOf(task as RunKind) === inputKeyOf(wanted.task as RunKind) && name === wanted.name) ||
        (output !== undefined && output === wanted.output)),
  );
  let continued: HeldJob | undefined;
  for (const job of rivals) {
    const { workflowId, facets, isProgram } = job.note;
    const description = await runs.describe(workflowId);
    const changed = Object.keys(wanted.facets).filter((facet) => facets[facet] !== wanted.facets[facet]);
    if (new RunEnvironment(control.home, workflowId).differences().length > 0) changed.push('environment');
    // One that completed without its command still owes the user its result, and must not save twice.
    const owesResult = isCompleted(description) && !isProgram && !isOutputGone(control, wanted.output);
    const usable = isOpen(description) || owesResult;
    if (usable && changed.length === 0 && !continued) {
      continued = job;
      continue;
    }
    if (isOpen(description) && isProgram) {
      job.release();
      continue;
    }
    if (isOpen(description)) {
      const reason = changed.length > 0 ? `the ${changed.join(' and the ')} changed` : 'another run does the same';
      control.emit({ type: 'superseded', workflowId, reason });
      await runs.terminate(workflowId, `Superseded: ${reason}`);
      await closeRecord(control, workflowId, {
        status: 'cancelled',
        warnings: [`Superseded: ${reason}.`],
      });
    }
    job.close();
  }
  return continued;
}

function warnOfSameOutput(control: Control, output: string | undefined): void {
  if (output === undefined || findScheme(output)?.addsRows(output)) return;
  for (const { workflowId, output: theirs } of HeldJob.notes(control.home)) {
    if (theirs !== output || !HeldJob.isHeld(control.home, workflowId)) continue;
    const message = `The open run ${workflowId} saves to the same output. It will not replace what this newer one saves.`;
    control.emit({ type: 'warning', message });
  }
}

async function inlineOrStored(store: Store, settings: ConfigLayers): Promise<Partial<RunInput>> {
  const large = Buffer.byteLength(JSON.stringify(settings)) > INLINE_SETTINGS_BYTES;
  return large ? { settings: await store.putValue(settings, 'the config') } : settings;
}

function newWorkflowId(name: string, task: RunKind): string {
  const stamp = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  return `${name}-${task}-${stamp}-${randomToken(3)}`;
}

/** A program with its own client leaves all work to its workers, and may have no home. */
export function noteEnvironment({ home, host }: Control, workflowId: string): void {
  if (host.canWork) new RunEnvironment(home, workflowId).note();
}

/** Starts the workflow, and lists it: its worker would do that too, but the run may have to wait for one. */
async function startWorkflow(
  control: Control,
  plan: RunPlan,
  run: RunHandle,
  config: Partial<RunInput>,
): Promise<void> {
  const { kind: task, input, pinned, summary } = plan;
  const { workflowId, taskQueue } = run;
  const startedAt = new Date().toISOString();
  const workflowTaskTimeout = control.host.isEmbedded ? LOCAL_WORKFLOW_TASK_MS : undefined;
  const runs = await control.runs();
  noteEnvironment(control, workflowId);
  const runId = await runs.start({
    task,
    workflowId,
    taskQueue,
    input: { ...input, ...config },
    pinned,
    summary,
    workflowTaskTimeout,
  });
  const result = { status: 'running' as const, workflowId, runId, stages: [] };
  const record = { task, recipe: input.recipe, name: input.name ?? input.recipe, execution: runId, startedAt, result };
  // The run has started, so a store that this caller cannot write to must not make it seem otherwise.
  await new RunLog(control.store()).begin(record).catch(() => undefined);
  control.emit({ type: 'started', workflowId });
}

/** Continues the interrupted run that the plan repeats, or else starts one. */
export async function launch(control: Control, plan: RunPlan): Promise<RunHandle> {
  const { kind: task, input, pinned, file, secrets, facets, output } = plan;
  const name = input.name ?? input.recipe;
  const workflowId = newWorkflowId(name, task);
  // No other worker has this command's secrets, so none may take its stages.
  const taskQueue = taskQueueOf(secrets ? `${input.recipe}-${randomToken()}` : input.recipe);
  const run = { workflowId, taskQueue, file, secrets };
  // Without its code, there is no telling whether it repeats another run.
  if (!pinned) {
    await startWorkflow(control, plan, run, plan.layers);
    return run;
  }

  const wanted = { place: control.host.place, task, name, output, facets };
  const continued = await takeOver(control, wanted);
  // Only now may `braise dev` hear of the recipe, or it could take up a superseded run.
  await new KnownRecipes(control.home).remember(input, file);
  if (continued) {
    const { note } = continued;
    control.emit({ type: 'continued', workflowId: note.workflowId });
    await (await control.runs()).forgetWorker(note.workflowId);
    return { ...run, workflowId: note.workflowId, taskQueue: note.taskQueue, job: continued };
  }

  warnOfSameOutput(control, output);
  const store = control.store();
  const layers = control.hasRemoteWorkers ? await sendLocalFiles(control, task, plan.layers, workflowId) : plan.layers;
  const config = await inlineOrStored(store, layers);
  await new RunLog(store).claim(workflowId, [pinned.code, ...store.used]);
  const job = await HeldJob.create(control.home, { ...wanted, workflowId, taskQueue });
  try {
    await startWorkflow(control, plan, run, config);
  } catch (error) {
    job.release();
    throw error;
  }
  return { ...run, job };
}
