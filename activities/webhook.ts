import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { Told } from '../src/alerts/event-log.js';
import { Outbox } from '../src/alerts/outbox.js';
import { postNotice, type WebhookError } from '../src/alerts/webhook.js';
import { messageOf } from '../src/base/errors.js';
import { hashJson } from '../src/base/hash.js';
import type { Activities } from '../src/contracts/activities.js';
import type { Store } from '../src/store/store.js';
import { ownAttempt } from './ownership.js';

const ATTEMPTS = 8;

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
  try {
    await postNotice(webhook, notice, hashJson([workflowExecution, activityId]), secrets);
  } catch (error) {
    const { isPassing, lacksUrl } = error as Partial<WebhookError>;
    const givesUp = !isPassing || ownAttempt() >= ATTEMPTS;
    if (givesUp && (isPassing || lacksUrl) && typeof webhook === 'string')
      await new Outbox(store).put(webhook, notice).catch(() => undefined);
    throw ApplicationFailure.create({
      message: messageOf(error),
      nonRetryable: givesUp,
      nextRetryDelay: Math.min(60_000, 500 * 2 ** (ownAttempt() - 1)),
    });
  }
  if (topics) await told.add(topics).catch(() => undefined);
}
