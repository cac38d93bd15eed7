import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { plural } from '../src/base/text.js';
import { SHORT_ACTIVITY_LIMITS, type StageFailure, type Tally } from '../src/contracts/activities.js';
import { currentTally, ownAttempt } from './attempts.js';
import type { Job, JobFailure, JobObserver, JobRunner } from './job.js';

/** A stage whose process is killed this often is probably the cause of it. */
const MAX_KILLS = 30;
const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Runs one attempt at a job in a child process. The heartbeats come from this process, so a busy child is not taken
 * for a dead one. Only failures of the job's own count against its `attempts`.
 */
export async function supervise(
  runner: JobRunner,
  job: Job,
  observer: Pick<JobObserver, 'onOutput'> & { isCurrent: (tally: Tally) => Promise<boolean> },
): Promise<{ result: unknown; attempts: number; seconds: number }> {
  const context = Context.current();
  const tally = currentTally();
  const overdue = new AbortController();
  let limits = SHORT_ACTIVITY_LIMITS;
  let startedAt = performance.now();
  let deadline: NodeJS.Timeout | undefined;
  const setDeadline = (): void => {
    clearTimeout(deadline);
    if (limits.timeoutMs <= MAX_TIMER_MS) deadline = setTimeout(() => overdue.abort(), limits.timeoutMs);
  };

  const outcome = await runner
    .run(job, {
      onOutput: observer.onOutput,
      isCurrent: () => observer.isCurrent(tally),
      signal: AbortSignal.any([context.cancellationSignal, overdue.signal]),
      onStart() {
        startedAt = performance.now();
        setDeadline();
      },
      onLimits(recipeLimits) {
        limits = recipeLimits;
        setDeadline();
      },
      onProgress: (fraction) => (tally.progress = fraction),
    })
    .finally(() => clearTimeout(deadline));

  const spent = { attempts: ownAttempt(), seconds: Math.round(performance.now() - startedAt) / 1000 };
  if (outcome.type === 'done') return { result: outcome.result, ...spent };
  if (context.cancellationSignal.aborted) {
    if (!context.cancellationDetails?.workerShutdown) throw context.cancellationSignal.reason;
    throw ApplicationFailure.retryable('Its worker was stopped.', 'WorkerLost');
  }
  const fail = (
    { message, permanent, stage }: JobFailure,
    type: string,
    nextRetryDelay?: number,
  ): ApplicationFailure => {
    const details: StageFailure = { ...spent, stage };
    const failure = ApplicationFailure.create({
      message,
      type,
      nonRetryable: permanent,
      nextRetryDelay,
      details: [details],
    });
    failure.stack = '';
    return failure;
  };
  if (outcome.type === 'lost') {
    const permanent = ++tally.kills >= MAX_KILLS;
    throw fail(
      { message: outcome.message + (permanent ? ` That happened ${MAX_KILLS} times.` : ''), permanent },
      'WorkerLost',
    );
  }
  const timedOut = `It timed out after ${limits.timeoutMs / 1000} s, and was killed. If it needs longer, raise stages.${job.kind}.timeout in the recipe.`;
  const failure = outcome.type === 'failed' ? outcome.failure : { message: timedOut, permanent: false };
  if (failure.permanent) throw fail(failure, 'StageFailed');
  if (++tally.failures < limits.attempts)
    throw fail(failure, 'StageFailed', Math.min(60_000, 500 * 2 ** tally.failures));
  const message = `${failure.message}\nGave up after ${plural(tally.failures, 'attempt')}.`;
  throw fail({ ...failure, message, permanent: true }, 'StageFailed');
}
