import { ActivityFailure, isCancellation } from '@temporalio/workflow';
import type { Monitoring } from '../src/contracts/monitoring.js';
import type { RunInput, RunResult } from '../src/contracts/runs.js';
import { Run } from './run.js';
import { count } from './story.js';

/** match outcomes to predictions → measure → trigger a retraining, if the model has degraded and a schedule is named */
export async function monitorWorkflow(input: RunInput): Promise<RunResult> {
  const run = Run.begin('monitor', input);
  return run.complete(input, async () => {
    const { data, unmatched, unlabelled } = await run.stage('match', 'Match the outcomes to predictions', {});
    const { monitoring, retrainWith } = await run.stage('measure', `Measure on ${count(data.rows, 'outcome')}`, {
      data,
      unmatched,
      unlabelled,
    });
    const { model } = run.prepared;
    run.note({ monitoring, model: model && { ...model, version: monitoring.version ?? model.version } });
    if (retrainWith) await retrain(run, monitoring, retrainWith);
  });
}

/** The verdict stands whether or not the schedule can be started. */
async function retrain(run: Run, monitoring: Monitoring, schedule: string): Promise<void> {
  try {
    await run.call('trigger', `Trigger the schedule ${schedule}`, { schedule });
    run.note({ monitoring: { ...monitoring, triggered: schedule } });
  } catch (error) {
    if (!(error instanceof ActivityFailure) || isCancellation(error)) throw error;
    run.raise('trigger', `No retraining was started. ${error.cause?.message}`);
  }
}
