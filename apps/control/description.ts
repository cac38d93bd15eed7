import type { temporal } from '@temporalio/proto';
import { isStage } from '../../src/contracts/stages.js';

const RUNNING = 1;
const COMPLETED = 2;
const TERMINATED = 5;
const TIMED_OUT = 7;

/** What Temporal says of a run as it stands. */
export type Description = temporal.api.workflowservice.v1.IDescribeWorkflowExecutionResponse;

interface RunIdentity {
  workflowId: string;
  runId: string;
  taskQueue: string;
}

/** What Temporal tells of every run, though its protocol marks each field as optional. */
export function identityOf({ workflowExecutionInfo: info, executionConfig }: Description): RunIdentity {
  const { workflowId, runId } = info?.execution ?? {};
  const taskQueue = executionConfig?.taskQueue?.name;
  if (!workflowId || !runId || !taskQueue) throw new Error('Temporal described a run without its IDs or task queue.');
  return { workflowId, runId, taskQueue };
}

export function isOpen(description: Description | undefined): boolean {
  return Number(description?.workflowExecutionInfo?.status) === RUNNING;
}

export function isCompleted(description: Description | undefined): boolean {
  return Number(description?.workflowExecutionInfo?.status) === COMPLETED;
}

/** The activities that a user sees, and can reset a run to: the stages, and what prepares them. */
export function isStep(activity: string): boolean {
  return activity === 'prepare' || isStage(activity);
}

/** Whether Temporal ended it from outside, so that it could not tell anybody. */
export function wasCutOff(description: Description | undefined): boolean {
  return [TERMINATED, TIMED_OUT].includes(Number(description?.workflowExecutionInfo?.status));
}
