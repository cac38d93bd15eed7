import pMap from 'p-map';
import * as z from 'zod';
import { DAY_MS, MINUTE_MS } from '../base/durations.js';
import { errorCode } from '../base/errors.js';
import { hashJson } from '../base/hash.js';
import { ALERTS_KEY, WEBHOOK_KEY } from '../config/keys.js';
import { chosenEvents, raisesEvents, type Notice } from '../contracts/events.js';
import type { RunInput } from '../contracts/runs.js';
import type { ConfigValue } from '../contracts/values.js';
import { KeptValues } from '../registry/kept-values.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';
import { WebhookError, postNotice } from './webhook.js';

const GIVE_UP_MS = DAY_MS;
/** A command's own worker may have left a notice long before a standing one started. */
const STALE_MS = 7 * DAY_MS;
const BACK_OFF_MS = { first: 2000, most: 15 * MINUTE_MS };
/** How long a try is one worker's alone. It is longer than a call may take. */
const CLAIM_MS = 30_000;

/** When the next try is due, in milliseconds since 1970. It `isAsked` for where the receiver named that time. */
const pauseSchema = z.object({ until: z.number(), isAsked: z.boolean().optional() });

const letterSchema = z.object({
  at: z.string(),
  webhook: z.custom<ConfigValue>(),
  notice: z.custom<Notice>(),
  /** Those of a run that has tried to send it. */
  idempotencyKey: z.string().optional(),
  pause: pauseSchema.optional(),
});

type Pause = z.infer<typeof pauseSchema>;
type Letter = z.infer<typeof letterSchema> & { key: string; tries: number };

const triesFolder = (key: string): string => key.replace(/^outbox\/(.*)\.json$/, 'outbox-tries/$1');
const tryKey = (key: string, number: number): string => `${triesFolder(key)}/${number}.json`;

/** `tries` counts the one that has just failed. */
function pauseAfter({ retryAfterMs }: WebhookError, tries: number): Pause {
  const backOff = Math.min(BACK_OFF_MS.most, BACK_OFF_MS.first * 2 ** (tries - 1));
  return { until: Date.now() + Math.max(backOff, retryAfterMs ?? 0), isAsked: retryAfterMs !== undefined };
}

/** Notices that no workflow is there to send: of a missed tick, of a run that Temporal ended, or that a run gave up on. Workers empty it. */
export class Outbox {
  constructor(private readonly store: Store) {}

  /** Does nothing unless the input has a webhook that wants this event. */
  async add({ config, overrides }: Partial<RunInput>, notice: Notice): Promise<void> {
    const { [WEBHOOK_KEY]: webhook, [ALERTS_KEY]: events } = { ...config, ...overrides };
    if (!webhook || !raisesEvents(notice.task) || !chosenEvents(events).includes(notice.event)) return;
    // A notice that is made from a run's record has the row values that its messages quote.
    await this.put(
      webhook,
      notice.run ? await new KeptValues(this.store, notice.run.workflowId).conceal(notice) : notice,
    );
  }

  /** `tried` is for a notice that a run could not deliver. */
  async put(
    webhook: ConfigValue,
    notice: Notice,
    tried?: { idempotencyKey: string; error: WebhookError },
  ): Promise<void> {
    await this.store.createDocument(`outbox/${hashJson(notice)}.json`, {
      at: new Date().toISOString(),
      webhook,
      notice,
      idempotencyKey: tried?.idempotencyKey,
      pause: tried?.error.isPassing ? pauseAfter(tried.error, 1) : undefined,
    });
  }

  private async read(key: string): Promise<Letter | undefined> {
    const letter = await this.store.readHint(key, letterSchema);
    if (!letter || Date.now() - Date.parse(letter.at) >= STALE_MS) return this.remove(key).then(() => undefined);
    const tries = (await this.store.listDocuments(triesFolder(key))).length;
    const pause = tries > 0 ? await this.store.readHint(tryKey(key, tries), pauseSchema) : letter.pause;
    return { ...letter, key, tries, pause };
  }

  private async remove(key: string): Promise<void> {
    const { backend } = this.store;
    await backend.remove(key);
    await pMap(await backend.keys(triesFolder(key)), (tried) => backend.remove(tried), READS_AT_ONCE);
  }

  /** Each try is a document that is created once, so of several workers only one makes it. */
  private async claim({ key, tries }: Letter): Promise<boolean> {
    try {
      if (!(await this.store.createDocument(tryKey(key, tries + 1), { until: Date.now() + CLAIM_MS }))) return false;
    } catch (error) {
      // The folder went, as another worker cleared the tries away.
      if (errorCode(error) === 'ENOENT') return false;
      throw error;
    }
    if (await this.store.backend.read(key)) return true;
    // Another worker has delivered it, and cleared its tries away.
    await this.remove(key);
    return false;
  }

  /** Tries each notice that is due, the oldest first. Gives a message for each that it gave up on. */
  async send(): Promise<string[]> {
    const found = await pMap(await this.store.listDocuments('outbox'), (key) => this.read(key), READS_AT_ONCE);
    const letters = found.flatMap((letter) => letter ?? []).sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
    const waits = ({ pause }: Letter): boolean => (pause?.until ?? 0) > Date.now();
    // A receiver that asks for a pause means it for all notices.
    const busy = new Set(letters.filter((each) => each.pause?.isAsked && waits(each)).map(({ webhook }) => webhook));
    const lost: string[] = [];
    for (const letter of letters) {
      const { key, at, webhook, notice, idempotencyKey = hashJson(key), tries } = letter;
      if (waits(letter) || busy.has(webhook) || !(await this.claim(letter))) continue;
      try {
        await postNotice(webhook, notice, idempotencyKey);
      } catch (error) {
        if (!(error instanceof WebhookError)) throw error;
        const pause = pauseAfter(error, tries + 1);
        if (pause.isAsked) busy.add(webhook);
        if (error.isPassing && Date.now() - Date.parse(at) < GIVE_UP_MS) {
          await this.store.writeDocument(tryKey(key, tries + 1), pause);
          continue;
        }
        lost.push(`The webhook was not told of the event "${notice.event}": ${error.message}`);
      }
      await this.remove(key);
    }
    return lost;
  }
}
