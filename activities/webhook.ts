import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { Told } from '../src/alerts/event-log.js';
import { Outbox } from '../src/alerts/outbox.js';
import { postNotice, WebhookError } from '../src/alerts/webhook.js';
import { hashJson } from '../src/base/hash.js';
import type { Activities } from '../src/contracts/activities.js';
import type { Store } from '../src/store/store.js';
import { currentTally } from './attempts.js';

const ATTEMPTS = 8;
/** A run does not wait longer for a receiver that asks for a pause. It leaves the notice to the outbox. */
const LONGEST_PAUSE_MS = 30_000;

/** A store that is full or away may be the very news, so its faults never stop the call. */
export async function callWebhook(
  store: Store,
  { webhook, notice, topics }: Parameters<Activities['notify']>[0],
  secrets?: Record<string, string>,
): Promise<void> {
  const { activityId, workflowExecution } = Context.current().info;
  const told = new Told(store, notice);
  const known = await told.topics().catch((): string[] => []);
  if (topics?.every((topic) => known.includes(topic))) return;
  const idempotencyKey = hashJson([workflowExecution, activityId]);
  try {
    await postNotice(webhook, notice, idempotencyKey, secrets);
  } catch (error) {
    if (!(error instanceof WebhookError)) throw ApplicationFailure.fromError(error, { nonRetryable: true });
    const { message, isPassing, lacksUrl, retryAfterMs = 0 } = error;
    const failures = ++currentTally().failures;
    const givesUp = !isPassing || failures >= ATTEMPTS || retryAfterMs > LONGEST_PAUSE_MS;
    if (givesUp && (isPassing || lacksUrl) && typeof webhook === 'string')
      await new Outbox(store).put(webhook, notice, { idempotencyKey, error }).catch(() => undefined);
    throw ApplicationFailure.create({
      message,
      nonRetryable: givesUp,
      nextRetryDelay: Math.max(retryAfterMs, 500 * 2 ** (failures - 1)),
    });
  }
  if (topics) await told.add(topics).catch(() => undefined);
}
