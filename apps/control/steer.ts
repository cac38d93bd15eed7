// What can be done to a run that exists.
import { UsageError } from '../../src/base/errors.js';
import { RunLog } from '../../src/registry/runs.js';
import type { Control, RunHandle } from './control.js';
import { identityOf, isOpen } from './description.js';
import { HeldJob } from './jobs.js';
import { noteEnvironment } from './launch.js';
import { isPolled, recipeOfQueue } from './pollers.js';
import { Rescuer } from './rescuer.js';

/** A run `isPortable` if any worker in this home can do it: it has its code with it, and needs no command's secrets. */
export async function findRun(
  control: Control,
  workflowId: string,
): Promise<RunHandle & { isOpen: boolean; isPortable: boolean }> {
  const description = await (await control.runs()).require(workflowId);
  const { taskQueue } = identityOf(description);
  const isPinned = description.workflowExecutionInfo?.memo?.fields?.pinned !== undefined;
  const isPortable = isPinned && control.host.canWork && recipeOfQueue(control.home, taskQueue) !== undefined;
  return { workflowId, taskQueue, isOpen: isOpen(description), isPortable };
}

export async function resetRun(control: Control, workflowId: string, stage: string): Promise<RunHandle> {
  const run = await findRun(control, workflowId);
  const runs = await control.runs();
  if (runs.signer && !(await runs.inputOf(workflowId)))
    throw new UsageError(
      `The run "${workflowId}" is not signed with this home's key, so it cannot be reset. Run its command again.`,
    );
  await runs.reset(workflowId, stage, () => noteEnvironment(control, workflowId));
  return run;
}

export async function answerRun(
  control: Control,
  workflowId: string,
  answer: 'approve' | 'reject',
  note?: string,
): Promise<RunHandle> {
  const run = await findRun(control, workflowId);
  await (await control.runs()).answer(workflowId, answer, note);
  return run;
}

/** Asks the run to end. That takes a worker, so it `lacksWorker` if it is open and none is there. */
export async function cancelRun(
  control: Control,
  workflowId: string,
): Promise<RunHandle & { isOpen: boolean; lacksWorker: boolean }> {
  const runs = await control.runs();
  const run = await findRun(control, workflowId);
  if (run.isOpen) await runs.cancel(workflowId);
  const lacksWorker = run.isOpen && !(await isPolled(control, run.taskQueue));
  if (lacksWorker) await runs.forgetWorker(workflowId);
  return { ...run, lacksWorker };
}

/** Says that a command which was interrupted need not continue this run. */
export function forgetInterrupted({ home }: Control, workflowId: string): void {
  for (const job of HeldJob.interrupted(home, (note) => note.workflowId === workflowId)) job.close();
}

/** Spares the runs whose workers died in this home the wait for their time-outs. */
export async function rescueOpenRuns(control: Control): Promise<void> {
  const { home, host } = control;
  const runs = await control.runs();
  for (const { workflowId } of HeldJob.notes(home).filter(({ place }) => place === host.place)) {
    const description = await runs.describe(workflowId);
    if (description) await new Rescuer(home, runs).check(description);
  }
}

/** Checks a run's history against this version's workflows. Without an ID, every run of the store that Temporal still has. */
export async function* replayRuns(
  control: Control,
  workflowId?: string,
): AsyncGenerator<{ workflowId: string; runId: string; error?: Error }> {
  const runs = await control.runs();
  if (workflowId) await runs.require(workflowId);
  const ids = workflowId
    ? [workflowId]
    : (await new RunLog(control.store()).list()).map(({ result }) => result.workflowId);
  const histories = async function* () {
    for (const id of ids) {
      // A run that is too old to have been adopted is one that no worker would continue.
      if (await runs.inputOf(id)) for (const { history } of await runs.histories(id)) yield { workflowId: id, history };
    }
  };
  const { replayHistories } = await import('../../workers/worker.js');
  yield* replayHistories(histories(), runs.signer);
}
