// The upgrade of a home from before there were signatures. It happens once: what is unsigned afterwards is refused.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ValueError, WorkflowNotFoundError } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import { pMapIterable } from 'p-map';
import type { Home } from '../../src/base/home.js';
import { Lock } from '../../src/base/lock.js';
import { RUN_KINDS } from '../../src/contracts/values.js';
import { RunLog } from '../../src/registry/runs.js';
import { openStore } from '../../src/store/open-store.js';
import { readDatabaseMark, updateDatabaseMark } from '../../workers/server.js';
import type { Signer } from '../../workers/signer.js';
import { WORKFLOW_TYPES, type History, type Runs } from './runs.js';
import { ScheduleBook } from './schedule-book.js';

/** Of the runs that have ended, so many can still be reset. Each takes a call to the server. */
const ENDED_RUNS = 1000;
const PATIENCE_MS = 10_000;

type Payloads = temporal.api.common.v1.IPayloads | null | undefined;
type Past = Parameters<Signer['adopt']>[0];

/** Gives the IDs of their latest runs, which Temporal's list may not have yet. */
async function signSchedules(home: Home, runs: Runs, book: ScheduleBook): Promise<string[]> {
  const trusting = new ScheduleBook(runs.client, home, book.notes);
  const ids: string[] = [];
  for (const id of await trusting.ids()) {
    const schedule = await trusting.find(id).catch((error: unknown) => {
      // One that a program's codec has encoded is put back from its note, by that program's worker.
      if (!(error instanceof ValueError)) throw error;
    });
    if (!schedule) continue;
    await book.adopt(schedule);
    await book.replace(schedule);
    // Until Temporal has applied that, a tick starts with the unsigned input.
    const deadline = Date.now() + PATIENCE_MS;
    while ((await book.inspect(id))?.isAltered && Date.now() < deadline) await sleep(25);
    ids.push(...((await book.find(id))?.recent ?? []).map(({ workflowId }) => workflowId));
  }
  return ids;
}

/** The newest first. The client's own list would fail on a memo that it cannot decode. */
async function listRuns({ client, namespace }: Runs, query: string, most = Infinity): Promise<string[]> {
  const ids: string[] = [];
  let nextPageToken: Uint8Array | undefined;
  do {
    const page = await client.workflowService.listWorkflowExecutions({ namespace, query, nextPageToken });
    ids.push(...page.executions.flatMap(({ execution }) => execution?.workflowId ?? []));
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length && ids.length < most);
  return ids.slice(0, most);
}

async function* payloadsOf(runs: Runs, container: Payloads, workflowId: string, activityId?: string | null): Past {
  const place = { workflowId, activityId: activityId ?? undefined };
  for (const payload of await runs.undoCodecs(container?.payloads ?? [])) yield { payload, place };
}

/** All that a worker reads of a history. */
async function* pastOf(runs: Runs, workflowId: string, { events }: History): Past {
  const activityIds = new Map<string, string | null | undefined>();
  const sent = (container: Payloads, activityId?: string | null): Past =>
    payloadsOf(runs, container, workflowId, activityId);
  for (const event of events ?? []) {
    const started = event.workflowExecutionStartedEventAttributes;
    const scheduled = event.activityTaskScheduledEventAttributes;
    const completed = event.activityTaskCompletedEventAttributes;
    const failed = event.activityTaskFailedEventAttributes;
    const activityId = activityIds.get(String((completed ?? failed)?.scheduledEventId));
    if (scheduled) activityIds.set(String(event.eventId), scheduled.activityId);
    yield* sent(scheduled?.input, scheduled?.activityId);
    yield* sent(completed?.result ?? failed?.failure?.applicationFailureInfo?.details, activityId);
    yield* sent(event.workflowExecutionSignaledEventAttributes?.input);
    if (!started) continue;
    yield* sent({ payloads: Object.values(started.memo?.fields ?? {}) });
    if (started.continuedExecutionRunId) yield* sent(started.input);
    const task = RUN_KINDS.find((kind) => WORKFLOW_TYPES[kind] === started.workflowType?.name);
    const input = await runs.decode<unknown>(started.input).catch(() => undefined);
    if (task && typeof input === 'object' && input !== null) yield { task, input };
  }
}

async function fetchRun(runs: Runs, id: string) {
  const description = await runs.describe(id);
  try {
    return { id, pending: description?.pendingActivities ?? [], chain: description ? await runs.histories(id) : [] };
  } catch (error) {
    // The first part of a long run may have outlived its retention.
    if (!(error instanceof WorkflowNotFoundError)) throw error;
    return { id, pending: [], chain: [] };
  }
}

async function* pastOfAll(runs: Runs, ids: Set<string>): Past {
  for await (const { id, pending, chain } of pMapIterable(ids, (each) => fetchRun(runs, each), { concurrency: 8 })) {
    for (const { history } of chain) yield* pastOf(runs, id, history);
    for (const { heartbeatDetails, activityId } of pending) yield* payloadsOf(runs, heartbeatDetails, id, activityId);
  }
}

/** Signs the schedules, and has workers accept what the histories hold by now. */
export async function beginSigning(home: Home, runs: Runs, book: ScheduleBook): Promise<void> {
  if (readDatabaseMark(home)?.isSigned) return;
  const lock = await Lock.wait(join(home.folder('server'), 'signing.lock'));
  try {
    if (readDatabaseMark(home)?.isSigned) return;
    const ours = `WorkflowType IN (${RUN_KINDS.map((kind) => `'${WORKFLOW_TYPES[kind]}'`).join()})`;
    const ids = new Set([
      ...(await signSchedules(home, runs, book)),
      ...(await new RunLog(openStore(home)).open()).map(({ result }) => result.workflowId),
      ...(await listRuns(runs, `${ours} AND ExecutionStatus = 'Running'`)),
      ...(await listRuns(runs, `${ours} AND ExecutionStatus != 'Running'`, ENDED_RUNS)),
    ]);
    await runs.signer?.adopt(pastOfAll(runs, ids));
    updateDatabaseMark(home, { isSigned: true });
  } finally {
    lock.release();
  }
}
