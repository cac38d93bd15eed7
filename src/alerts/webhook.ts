import { DAY_MS } from '../base/durations.js';
import { BraiseError, errorCode, messageOf } from '../base/errors.js';
import { proxyAdvice } from '../base/proxy.js';
import { WEBHOOK_KEY, variableOf } from '../config/keys.js';
import { ConfigProperties } from '../config/properties.js';
import { SETTINGS } from '../config/settings.js';
import type { Notice } from '../contracts/events.js';
import type { ConfigValue } from '../contracts/values.js';

const CALL_TIMEOUT_MS = 8000;

export class WebhookError extends BraiseError {
  constructor(
    message: string,
    /** Trying again may help. */
    readonly isPassing = false,
    /** Another worker's environment may have the URL. */
    readonly lacksUrl = false,
    /** The pause that the receiver has asked for. */
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

function webhookUrl(webhook: ConfigValue, secrets?: Record<string, string>): URL {
  try {
    const config = new ConfigProperties({ [WEBHOOK_KEY]: webhook }, 'train', { secrets });
    return SETTINGS[WEBHOOK_KEY].type.read(config, WEBHOOK_KEY);
  } catch (error) {
    throw new WebhookError(messageOf(error), false, variableOf(webhook) !== undefined);
  }
}

/** Slack would take `<!channel>` in a column's name for a mention. */
function escapeForChat(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** Teams' Workflows answer 202 to anything, and then drop what has no card. */
const TEAMS_HOST = /\.(logic\.azure\.(com|us|cn)|powerplatform\.(com|microsoft\.us))$/;

/** Slack reads `attachments` in its own way, so only Teams gets the card. Its text is a run, in which Markdown means nothing. */
export function bodyFor({ hostname }: URL, notice: { text: string }): object {
  const body = { ...notice, text: escapeForChat(notice.text) };
  if (!TEAMS_HOST.test(hostname)) return body;
  const text = { type: 'RichTextBlock', inlines: [{ type: 'TextRun', text: notice.text }] };
  const content = { type: 'AdaptiveCard', version: '1.2', body: [text] };
  return {
    ...body,
    type: 'message',
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
  };
}

/** `Retry-After` holds either seconds or a date. */
function pauseAskedBy(headers: Headers): number | undefined {
  const value = headers.get('retry-after') ?? '';
  const pause = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return pause > 0 ? Math.min(pause, DAY_MS) : undefined;
}

/** Posts the notice as JSON, and gives the host. A webhook's path is often its secret, so no message names more than that. */
export async function postNotice(
  webhook: ConfigValue,
  notice: Omit<Notice, 'event'> & { event: string },
  idempotencyKey: string,
  secrets?: Record<string, string>,
): Promise<string> {
  const url = webhookUrl(webhook, secrets);
  const headers = new Headers({ 'content-type': 'application/json', 'idempotency-key': idempotencyKey });
  if (url.username) {
    const credentials = decodeURIComponent(`${url.username}:${url.password}`);
    headers.set('authorization', `Basic ${Buffer.from(credentials).toString('base64')}`);
    url.username = url.password = '';
  }
  const body = JSON.stringify(bodyFor(url, notice));
  const request = { method: 'POST', headers, body, redirect: 'manual' } as const;
  const reply = await fetch(url, { ...request, signal: AbortSignal.timeout(CALL_TIMEOUT_MS) }).catch((error: Error) => {
    throw new WebhookError(
      `${url.host} could not be reached (${errorCode(error.cause) ?? error.name}).${proxyAdvice()}`,
      true,
    );
  });
  await reply.body?.cancel();
  const { ok, status } = reply;
  if (ok) return url.host;
  const isPassing = status >= 500 || status === 408 || status === 429;
  throw new WebhookError(`${url.host} answered ${status}.`, isPassing, false, pauseAskedBy(reply.headers));
}
