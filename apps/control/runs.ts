import { WorkflowExecutionAlreadyStartedError, type Client } from '@temporalio/client';
import type { Payload } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import { randomUUID } from 'node:crypto';
import { UsageError } from '../../src/base/errors.js';
import { stageOf } from '../../src/contracts/pieces.js';
import type { ScoreInput } from '../../src/contracts/runs.js';
import { isUnsigned, type SignedAnswer } from '../../src/contracts/signatures.js';
import type { PinnedCode, RunKind } from '../../src/contracts/values.js';
import { KeptValues } from '../../src/registry/kept-values.js';
import type { Store } from '../../src/store/store.js';
import type { Signer } from '../../workers/signer.js';
import { identityOf, isOpen, isStep, type Description } from './description.js';
import { withSearchKeys } from './listing.js';
import { Calls, NOT_FOUND, statusOf } from './rpc.js';

export const WORKFLOW_TYPES: Record<RunKind, string> = {
  train: 'trainWorkflow',
  score: 'scoreWorkflow',
  features: 'featureWorkflow',
  retrain: 'retrainWorkflow',
  monitor: 'monitorWorkflow',
  backtest: 'backtestWorkflow',
};

/** A live worker's poll returns at least once a minute. */
const POLLER_FRESH_MS = 70_000;

export type History = temporal.api.history.v1.IHistory;

export interface WorkflowStart {
  task: RunKind;
  workflowId: string;
  taskQueue: string;
  input: ScoreInput;
  /** Without it, the run takes the code of the worker that begins it. */
  pinned?: PinnedCode;
  summary: string;
  /** How long a dead worker's unfinished workflow task can hold the run up. */
  workflowTaskTimeout?: number;
}

/** What can be done to runs through Temporal. A run is named by its workflow ID. */
export class Runs {
  readonly namespace: string;
  readonly calls: Calls;

  constructor(
    readonly client: Client,
    readonly signer?: Signer,
    /** Has the row values that history lacks. */
    private readonly store?: Store,
  ) {
    this.namespace = client.options.namespace;
    this.calls = new Calls(client);
  }

  /** Gives the run ID. */
  async start({ task, input, pinned, summary, ...options }: WorkflowStart): Promise<string> {
    const signed = this.signer?.sign(task, input);
    const code = pinned && (this.signer?.sign('code', { ...pinned, job: signed?.signature }) ?? pinned);
    const settings = { ...options, args: [signed ?? input], memo: code && { pinned: code }, staticSummary: summary };
    try {
      const { firstExecutionRunId } = await withSearchKeys(task, input, (typedSearchAttributes) =>
        this.calls.make(() =>
          this.client.workflow.start(WORKFLOW_TYPES[task], {
            ...settings,
            typedSearchAttributes,
            workflowIdReusePolicy: 'REJECT_DUPLICATE',
          }),
        ),
      );
      return firstExecutionRunId;
    } catch (error) {
      // The ID is new, so this is our own call, whose answer was lost.
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      const description = await this.require(options.workflowId);
      return description.workflowExecutionInfo?.firstRunId ?? identityOf(description).runId;
    }
  }

  private async unlessGone<T>(call: () => Promise<T>): Promise<T | undefined> {
    try {
      return await this.calls.make(call);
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

  async undoCodecs(payloads: Payload[]): Promise<Payload[]> {
    if (payloads.length === 0) return payloads;
    for (const codec of this.client.options.loadedDataConverter.payloadCodecs.toReversed())
      payloads = await codec.decode(payloads);
    return payloads;
  }

  /** The first of these payloads, through the client's own codecs and converter. */
  async decode<T>(container: { payloads?: Payload[] | null } | null | undefined): Promise<T | undefined> {
    const [payload] = await this.undoCodecs(container?.payloads?.slice(0, 1) ?? []);
    return payload && this.client.options.loadedDataConverter.payloadConverter.fromPayload<T>(payload);
  }

  /** Why the challenger passed, while its run waits for a person. */
  async waitingFor(description: Description): Promise<string | undefined> {
    const waiting = isOpen(description) && description.workflowExecutionInfo?.memo?.fields?.waiting;
    return (waiting && (await this.decode<string>({ payloads: [waiting] }))) || undefined;
  }

  async answer(workflowId: string, answer: 'approve' | 'reject', note?: string): Promise<void> {
    const question = await this.waitingFor(await this.require(workflowId));
    if (!question)
      throw new UsageError(
        `The run "${workflowId}" is not waiting for approval. To make a version live, use "braise models promote".`,
      );
    const signed = this.signer?.sign<SignedAnswer>('answer', { answer, workflowId, question, note });
    const args = signed ? [note, signed] : [note];
    await this.calls.make(() => this.client.workflow.getHandle(workflowId).signal(answer, ...args));
  }

  async terminate(workflowId: string, reason: string): Promise<void> {
    await this.unlessGone(() => this.client.workflow.getHandle(workflowId).terminate(reason));
  }

  /** Ends an attempt that nobody works on, so that it is handed out again now and not at its time-out. */
  async failAttempt(description: Description, activityId: string, message: string): Promise<void> {
    const { workflowId, runId } = identityOf(description);
    const failure = { message, applicationFailureInfo: { type: 'WorkerLost' } };
    const request = { namespace: this.namespace, workflowId, runId, activityId, failure };
    await this.unlessGone(() => this.client.workflowService.respondActivityTaskFailedById(request));
  }

  /** Stops the server from offering the next workflow task to the last worker first. */
  async forgetWorker(workflowId: string): Promise<void> {
    const request = { namespace: this.namespace, execution: { workflowId } };
    await this.unlessGone(() => this.client.workflowService.resetStickyTaskQueue(request));
  }

  async hasWorker(taskQueue: string, isNoHelp: (identity: string) => boolean): Promise<boolean> {
    const request = { namespace: this.namespace, taskQueue: { name: taskQueue }, taskQueueType: 1 };
    const { pollers } = await this.calls.make(() => this.client.workflowService.describeTaskQueue(request));
    return pollers.some(
      ({ identity, lastAccessTime }) =>
        !isNoHelp(identity ?? '') && Date.now() - Number(lastAccessTime?.seconds) * 1000 < POLLER_FRESH_MS,
    );
  }

  /** What the latest run was started with, unless a stranger started it. */
  async inputOf(workflowId: string): Promise<ScoreInput | undefined> {
    const request = { namespace: this.namespace, execution: { workflowId }, maximumPageSize: 1 };
    const reply = await this.unlessGone(() => this.client.workflowService.getWorkflowExecutionHistory(request));
    const started = reply?.history?.events?.[0]?.workflowExecutionStartedEventAttributes;
    const payloads = await this.undoCodecs(started?.input?.payloads ?? []);
    const [payload] = (await this.signer?.decode(payloads, { workflowId })) ?? payloads;
    const input = payload && this.client.options.loadedDataConverter.payloadConverter.fromPayload<ScoreInput>(payload);
    return isUnsigned(input) ? undefined : input;
  }

  /** The histories of the latest run and of those that it continued, the first first. */
  async histories(workflowId: string): Promise<{ runId: string; history: History }[]> {
    const chain: { runId: string; history: History }[] = [];
    for (let runId = (await this.require(workflowId)).workflowExecutionInfo?.execution?.runId; runId;) {
      const handle = this.client.workflow.getHandle(workflowId, runId);
      const history = await this.calls.make(() => handle.fetchHistory());
      chain.unshift({ runId, history });
      runId = history.events?.[0].workflowExecutionStartedEventAttributes?.continuedExecutionRunId;
    }
    return chain;
  }

  /** Runs a stage and all later ones again, on the workers' present code. Gives the new run's ID. */
  async reset(workflowId: string, stage: string, beforeReset?: () => void): Promise<string> {
    const scheduled = (await this.histories(workflowId)).flatMap(({ runId, history }) =>
      (history.events ?? []).flatMap(({ activityTaskScheduledEventAttributes: activity }) =>
        activity?.activityType?.name ? [{ runId, activity, stage: stageOf(activity.activityType.name) }] : [],
      ),
    );
    const first = scheduled.find((event) => event.stage === stage);
    if (!first) {
      const names = new Set(scheduled.map((event) => event.stage));
      const stages = [...names].filter((name) => isStep(name));
      throw new UsageError(`The run never reached a stage "${stage}". Choose from: ${stages.join(', ')}.`);
    }
    const request = {
      namespace: this.namespace,
      workflowExecution: { workflowId, runId: first.runId },
      workflowTaskFinishEventId: first.activity.workflowTaskCompletedEventId,
      reason: `braise runs reset --from ${stage}`,
      requestId: randomUUID(),
    };
    beforeReset?.();
    return (await this.calls.make(() => this.client.workflowService.resetWorkflowExecution(request))).runId;
  }

  /** Puts the row values back into what history says, for a person to read. */
  reveal<T>(workflowId: string, told: T): Promise<T> {
    return this.store ? new KeptValues(this.store, workflowId).reveal(told) : Promise.resolve(told);
  }
}
