import type { ActivityOptions } from '@temporalio/workflow';
import type { StageLimits } from '../src/contracts/stages.js';

const YEAR_MS = 365 * 24 * 3600_000;
const MARGIN_MS = 3600_000;

/**
 * Temporal's retry policy cannot tell a stage that failed from one whose worker was lost, or was not its own.
 * So the activity counts its attempts, asks for their backoff, and enforces the time-out of the code that it runs.
 */
export function activityOptions({ timeoutMs }: StageLimits, wasReset: boolean): ActivityOptions {
  return {
    // After a reset the limits that `prepare` recorded may be out of date.
    startToCloseTimeout: wasReset ? YEAR_MS : timeoutMs + MARGIN_MS,
    heartbeatTimeout: '10s',
    cancellationType: 'TRY_CANCEL',
    retry: {
      initialInterval: '50ms',
      backoffCoefficient: 1,
      maximumInterval: '1m',
    },
  };
}
