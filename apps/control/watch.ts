import { setTimeout as sleep } from 'node:timers/promises';
import type { RunResult } from '../../src/contracts/runs.js';
import { identityOf, type Description } from './description.js';
import { RunProgress, type HistoryEvent } from './progress.js';
import type { Runs } from './runs.js';

const DESCRIBE_EVERY_MS = 250;
/** In a fan-out, asking less often gets more events at a time. */
const FAN_OUT_PAUSE_MS = 40;

export interface Watcher {
  /** Ends the watch, at the run's next sign of life. */
  signal?: AbortSignal;
  onProgress(progress: RunProgress): void;
  /** Called a few times a second while the run is open. */
  onDescription?(description: Description): Promise<void>;
}

async function* eventsOf(runs: Runs, workflowId: string, runId: string): AsyncGenerator<HistoryEvent[]> {
  let nextPageToken: Uint8Array | undefined;
  do {
    const request = { namespace: runs.namespace, execution: { workflowId, runId }, waitNewEvent: true, nextPageToken };
    const reply = await runs.calls.make(() => runs.client.workflowService.getWorkflowExecutionHistory(request));
    nextPageToken = reply.nextPageToken;
    yield reply.history?.events ?? [];
  } while (nextPageToken?.length);
}

async function resultOf(runs: Runs, last: HistoryEvent, sofar: Omit<RunResult, 'status'>): Promise<RunResult> {
  const completed = await runs.decode<RunResult>(last.workflowExecutionCompletedEventAttributes?.result);
  const failure = last.workflowExecutionFailedEventAttributes?.failure;
  const reported = completed ?? (await runs.decode<RunResult>(failure?.applicationFailureInfo?.details));
  if (reported) return { ...reported, runId: sofar.runId };
  if (failure || last.workflowExecutionTimedOutEventAttributes) {
    return {
      status: 'failed',
      ...sofar,
      error: { stage: 'prepare', message: failure?.message ?? 'The workflow timed out.' },
    };
  }
  const reason = last.workflowExecutionTerminatedEventAttributes?.reason;
  return { status: 'cancelled', ...sofar, warnings: reason ? [`It was terminated: ${reason}`] : undefined };
}

/** Follows a run to its end, across continue-as-new, resets and restarts of the server. */
export async function watchRun(runs: Runs, workflowId: string, watcher: Watcher): Promise<RunResult> {
  const latestRun = async (): Promise<string> => identityOf(await runs.require(workflowId)).runId;
  let progress = new RunProgress(runs);
  let ended = false;

  const follow = async (): Promise<RunResult> => {
    for (let runId = await latestRun(); ;) {
      let last: HistoryEvent = {};
      for await (const events of eventsOf(runs, workflowId, runId)) {
        watcher.signal?.throwIfAborted();
        for (const event of events) await progress.read((last = event));
        watcher.onProgress(progress);
        const { done = 0, total = 0 } = progress.active?.count ?? {};
        if (total - done > 8) await sleep(FAN_OUT_PAUSE_MS);
      }
      const continuation = last.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
      // A reset terminates the run that it replaces.
      const successor = continuation ?? (last.workflowExecutionTerminatedEventAttributes ? await latestRun() : runId);
      if (successor === runId)
        return resultOf(runs, last, { workflowId, runId, stages: [...progress.finished.values()] });
      if (!continuation) progress = new RunProgress(runs);
      runId = successor;
    }
  };

  const poll = async (): Promise<never> => {
    while (!ended) {
      watcher.signal?.throwIfAborted();
      const description = await runs.require(workflowId);
      if (ended) break;
      await progress.observe(description);
      watcher.onProgress(progress);
      await watcher.onDescription?.(description);
      await sleep(DESCRIBE_EVERY_MS, undefined, { ref: false });
    }
    return new Promise(() => undefined);
  };

  try {
    return await runs.reveal(workflowId, await Promise.race([follow(), poll()]));
  } finally {
    ended = true;
  }
}
