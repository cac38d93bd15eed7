import * as z from 'zod';
import { hashJson } from '../base/hash.js';
import { ALERTS_KEY, WEBHOOK_KEY } from '../config/keys.js';
import { chosenEvents, type Notice } from '../contracts/events.js';
import type { RunInput } from '../contracts/runs.js';
import type { ConfigValue } from '../contracts/values.js';
import type { Store } from '../store/store.js';
import { WebhookError, postNotice } from './webhook.js';

const GIVE_UP_MS = 24 * 3600_000;

const STALE_MS = 7 * GIVE_UP_MS;

const letter = z.object({ at: z.string(), webhook: z.custom<ConfigValue>(), notice: z.custom<Notice>() });

/** Notices that no workflow is there to send: of a missed tick, of a run that Temporal ended, or that a run gave up on. Workers empty it. */
export class Outbox {
  constructor(private readonly store: Store) {}

  /** Does nothing unless the input has a webhook that wants this event. */
  async add({ config, overrides }: RunInput, notice: Notice): Promise<void> {
    const { [WEBHOOK_KEY]: webhook, [ALERTS_KEY]: events } = { ...config, ...overrides };
    if (!webhook || !chosenEvents(events).includes(notice.event)) return;
    await this.put(webhook, notice);
  }

  async put(webhook: ConfigValue, notice: Notice): Promise<void> {
    await this.store.createDocument(`outbox/${hashJson(notice)}.json`, {
      at: new Date().toISOString(),
      webhook,
      notice,
    });
  }

  /** Tries each notice once, and gives a message for each that it gave up on. */
  async send(): Promise<string[]> {
    const lost: string[] = [];
    for (const key of await this.store.listDocuments('outbox')) {
      const found = await this.store.readHint(key, letter);
      try {
        // A command's own worker may have left it long before this one started.
        if (found && Date.now() - Date.parse(found.at) < STALE_MS)
          await postNotice(found.webhook, found.notice, hashJson(key));
      } catch (error) {
        if (!(error instanceof WebhookError)) throw error;
        if (error.isPassing && Date.now() - Date.parse(found!.at) < GIVE_UP_MS) continue;
        lost.push(`The webhook was not told of the event "${found!.notice.event}": ${error.message}`);
      }
      await this.store.backend.remove(key);
    }
    return lost;
  }
}
