import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { errorCode } from '../src/base/errors.js';
import { hashJson } from '../src/base/hash.js';
import { WEBHOOK_KEY } from '../src/config/keys.js';
import { ConfigProperties } from '../src/config/properties.js';
import { SETTINGS } from '../src/config/settings.js';
import type { Notice } from '../src/contracts/runs.js';
import type { ConfigValue } from '../src/contracts/values.js';

const ATTEMPTS = 8;
/** Under the heartbeat time-out. */
const CALL_TIMEOUT_MS = 8000;

function webhookUrl(webhook: ConfigValue, secrets?: Record<string, string>): URL {
  const config = new ConfigProperties({ [WEBHOOK_KEY]: webhook }, 'train', { secrets });
  return SETTINGS[WEBHOOK_KEY].type.read(config, WEBHOOK_KEY);
}

/** Posts the notice as JSON. A webhook's path is often its secret, so no message names more than its host. */
export async function callWebhook(
  webhook: ConfigValue,
  notice: Notice,
  secrets?: Record<string, string>,
): Promise<void> {
  const { attempt, activityId, workflowExecution } = Context.current().info;
  const fail = (message: string, passing: boolean): ApplicationFailure =>
    ApplicationFailure.create({
      message,
      nonRetryable: !passing || attempt >= ATTEMPTS,
      nextRetryDelay: Math.min(60_000, 500 * 2 ** (attempt - 1)),
    });
  let url: URL;
  try {
    url = webhookUrl(webhook, secrets);
  } catch (error) {
    throw fail((error as Error).message, false);
  }
  const headers = new Headers({
    'content-type': 'application/json',
    'idempotency-key': hashJson([workflowExecution, activityId]),
  });
  if (url.username) {
    const credentials = decodeURIComponent(`${url.username}:${url.password}`);
    headers.set('authorization', `Basic ${Buffer.from(credentials).toString('base64')}`);
    url.username = url.password = '';
  }
  const request = { method: 'POST', headers, body: JSON.stringify(notice), redirect: 'manual' } as const;
  const reply = await fetch(url, { ...request, signal: AbortSignal.timeout(CALL_TIMEOUT_MS) }).catch((error: Error) => {
    throw fail(`${url.host} could not be reached (${errorCode(error.cause) ?? error.name}).`, true);
  });
  await reply.body?.cancel();
  const { ok, status } = reply;
  if (!ok) throw fail(`${url.host} answered ${status}.`, status >= 500 || status === 408 || status === 429);
}
