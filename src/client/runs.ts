import { WorkflowExecutionAlreadyStartedError, type Client } from '@temporalio/client';
import type { temporal } from '@temporalio/proto';
import { randomUUID } from 'node:crypto';
import type { PinnedCode, ScoreInput, Task } from '../../workflows/types.js';
import { UsageError } from '../base/errors.js';
import { NOT_FOUND, patiently, statusOf } from './rpc.js';

export const WORKFLOW_TYPES: Record<Task, string> = {
  train: 'trainWorkflow',
  score: 'scoreWorkflow',
  features: 'featureWorkflow',
};

const RUNNING = 1;
/** A live worker's poll returns at least once a minute. */
const POLLER_FRESH_MS = 70_000;

export type Description = temporal.api.workflowservice.v1.IDescribeWorkflowExecutionResponse;
export type History = temporal.api.history.v1.IHistory;

export interface RunRequest {
  task: Task;
  workflowId: string;
  taskQueue: string;
  input: ScoreInput;
  pinned: PinnedCode;
  summary: string;
  /** How long a dead worker's unfinished workflow task can hold the run up. */
  workflowTaskTimeout?: number;
}

export function isOpen(description: Description | undefined): boolean {
  return Number(description?.workflowExecutionInfo?.status) === RUNNING;
}

/** What can be done to runs through Temporal. A run is named by its workflow ID. */
export class Runs {
  readonly namespace: string;

  constructor(readonly client: Client) {
    this.namespace = client.options.namespace;
  }

  async start({ task, input, pinned, summary, ...options }: RunRequest): Promise<void> {
    const settings = { ...options, args: [input], memo: { pinned }, staticSummary: summary };
    try {
      await patiently(() =>
        this.client.workflow.start(WORKFLOW_TYPES[task], { ...settings, workflowIdReusePolicy: 'REJECT_DUPLICATE' }),
      );
    } catch (error) {
      // The ID is new, so this is our own call, whose answer was lost.
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    }
  }

  private async unlessGone<T>(call: () => Promise<T>): Promise<T | undefined> {
    try {
      return await patiently(call);
    } catch (error) {
      if (statusOf(error) === NOT_FOUND || (error as Error).name === 'WorkflowNotFoundError') return undefined;
      throw error;
    }
  }

  /** The latest run with this ID. */
  describe(workflowId: string): Promise<Description | undefined> {
    const request = { namespace: this.namespace, execution: { workflowId } };
    return this.unlessGone(() => this.client.workflowService.describeWorkflowExecution(request));
  }

  async require(workflowId: string): Promise<Description> {
    const description = await this.describe(workflowId);
    if (description) return description;
    throw new UsageError(`Temporal has no run "${workflowId}". See "braise runs list".`);
  }

  async cancel(workflowId: string): Promise<void> {
    await this.unlessGone(() => this.client.workflow.getHandle(workflowId).cancel());
  }

  async terminate(workflowId: string, reason: string): Promise<void> {
    await this.unlessGone(() => this.client.workflow.getHandle(workflowId).terminate(reason));
  }

  /** Ends an attempt that nobody works on, so that it is handed out again now and not at its time-out. */
  async failAttempt(description: Description, activityId: string, message: string): Promise<void> {
    const { workflowId, runId } = description.workflowExecutionInfo!.execution!;
    const failure = { message, applicationFailureInfo: { type: 'WorkerLost' } };
    const request = { namespace: this.namespace, workflowId, runId, activityId, failure };
    await this.unlessGone(() => this.client.workflowService.respondActivityTaskFailedById(request));
  }

  /** Stops the server from offering the next workflow task to the last worker first. */
  async forgetWorker(workflowId: string): Promise<void> {
    const request = { namespace: this.namespace, execution: { workflowId } };
    await this.unlessGone(() => this.client.workflowService.resetStickyTaskQueue(request));
  }

  async hasWorker(taskQueue: string, isDead: (identity: string) => boolean): Promise<boolean> {
    const request = { namespace: this.namespace, taskQueue: { name: taskQueue }, taskQueueType: 1 };
    const { pollers } = await patiently(() => this.client.workflowService.describeTaskQueue(request));
    return pollers.some(
      ({ identity, lastAccessTime }) =>
        !isDead(identity ?? '') && Date.now() - Number(lastAccessTime?.seconds) * 1000 < POLLER_FRESH_MS,
    );
  }

  /** The histories of the latest run and of those that it continued, the first first. */
  async histories(workflowId: string): Promise<{ runId: string; history: History }[]> {
    const chain: { runId: string; history: History }[] = [];
    for (let runId = (await this.require(workflowId)).workflowExecutionInfo?.execution?.runId; runId;) {
      const handle = this.client.workflow.getHandle(workflowId, runId);
      const history = await patiently(() => handle.fetchHistory());
      chain.unshift({ runId, history });
      runId = history.events?.[0].workflowExecutionStartedEventAttributes?.continuedExecutionRunId;
    }
    return chain;
  }

  /** Runs a stage and all later ones again, on the workers' present code. Gives the new run's ID. */
  async reset(workflowId: string, stage: string): Promise<string> {
    const scheduled = (await this.histories(workflowId)).flatMap(({ runId, history }) =>
      (history.events ?? []).flatMap(({ activityTaskScheduledEventAttributes: activity }) =>
        activity ? [{ runId, activity }] : [],
      ),
    );
    const first = scheduled.find(({ activity }) => activity.activityType?.name === stage);
    if (!first) {
      const names = new Set(scheduled.map(({ activity }) => activity.activityType?.name));
      const stages = [...names].filter((name) => name !== 'gather' && name !== 'choose' && name !== 'record');
      throw new UsageError(`The run never reached a stage "${stage}". Choose from: ${stages.join(', ')}.`);
    }
    const request = {
      namespace: this.namespace,
      workflowExecution: { workflowId, runId: first.runId },
      workflowTaskFinishEventId: first.activity.workflowTaskCompletedEventId,
      reason: `braise runs reset --from ${stage}`,
      requestId: randomUUID(),
    };
    return (await patiently(() => this.client.workflowService.resetWorkflowExecution(request))).runId;
  }
}
