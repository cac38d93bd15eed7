import { Context } from '@temporalio/activity';
import { ScheduleNotFoundError } from '@temporalio/client';
import { UsageError } from '../src/base/errors.js';

/** Starts a retraining schedule now. One that is at work gets one more run, however often this is asked. */
export async function triggerSchedule(id: string): Promise<void> {
  const handle = Context.current().client.schedule.getHandle(id);
  const found = await handle.describe().catch((error: unknown) => {
    if (!(error instanceof ScheduleNotFoundError)) throw error;
  });
  if (found?.action.workflowType !== 'retrainWorkflow')
    throw new UsageError(
      `There is no schedule "${id}" that retrains. Name one in monitor.retrain; see "braise schedule list".`,
    );
  // A person paused it, and should not find that it ran anyway.
  if (found.state.paused) throw new UsageError(`The schedule "${id}" is paused. Run "braise schedule resume ${id}".`);
  await handle.trigger('BUFFER_ONE');
}
