import pMap from 'p-map';
import * as z from 'zod';
import { checkName } from '../base/names.js';
import { DamagedError } from '../store/documents.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';
import { lastNumberIn } from './numbered-logs.js';
import { causeOfHold } from './old-formats.js';

export const CHAMPION = 'champion';

const aliasEvent = z.object({
  at: z.string(),
  /** `hold` moves nothing: it records that a gate kept `version` back. */
  action: z.enum(['promote', 'rollback', 'hold']),
  alias: z.string(),
  version: z.int(),
  /** What the alias stood for until then. Before the first champion, that is the version which scoring used. */
  previous: z.int().optional(),
  reason: z.string(),
  /** For a hold: the challenger `lost`, only a person can clear it (`blocked`), or another run may (`unsettled`). */
  cause: z.enum(['lost', 'blocked', 'unsettled']).optional(),
  workflowId: z.string().optional(),
  /** The same for every attempt to record this event. */
  idempotencyKey: z.string().optional(),
});

/** A promotion, a rollback, or a version that the gate held back. */
export type AliasEvent = z.infer<typeof aliasEvent>;

/** The version that each alias stands for after these events. */
export function aliasesAfter(events: AliasEvent[]): Map<string, number> {
  return new Map(events.filter(({ action }) => action !== 'hold').map(({ alias, version }) => [alias, version]));
}

/** The promotions and rollbacks of the champion, the oldest first. */
export function championMoves(events: AliasEvent[]): AliasEvent[] {
  return events.filter(({ alias, action }) => alias === CHAMPION && action !== 'hold');
}

/** Where a rollback leads. Each one undoes a promotion, so a second goes further back and not forth again. */
export function rollbackTarget(events: AliasEvent[], alias: string): number | undefined {
  const replaced: (number | undefined)[] = [];
  for (const event of events.filter((each) => each.alias === alias)) {
    if (event.action === 'promote' && event.previous !== event.version) replaced.push(event.previous);
    if (event.action === 'rollback') replaced.pop();
  }
  return replaced.at(-1);
}

export function hasLost(event: AliasEvent): boolean {
  return event.action === 'hold' && causeOfHold(event) === 'lost';
}

/** The times that a person put a champion aside, by rolling back or by promoting an older version, each with the versions that a person has promoted since. */
export function rollbacksIn(events: AliasEvent[]): { version: number; promotedSince: number[] }[] {
  const byHand = events.filter(({ alias, workflowId }) => alias === CHAMPION && workflowId === undefined);
  return byHand.flatMap(({ action, version, previous }, at) => {
    if (previous === undefined || (action === 'promote' && version >= previous)) return [];
    const promotedSince = byHand.slice(at).flatMap((event) => (event.action === 'promote' ? event.version : []));
    return { version: previous, promotedSince };
  });
}

/** A model's numbered events, each created once, so that of two writers one has to think again. */
export class AliasLog {
  private readonly folder: string;

  constructor(
    private readonly store: Store,
    name: string,
  ) {
    this.folder = `${store.registryPrefix}aliases/${checkName(name)}`;
  }

  /** By their numbers. One that is damaged or gone is undefined. */
  private async entries(): Promise<(AliasEvent | undefined)[]> {
    const length = await lastNumberIn(this.store, this.folder);
    const read = (at: number): Promise<AliasEvent | undefined> =>
      this.store.readOrSkip(`${this.folder}/${at + 1}.json`, aliasEvent);
    return pMap(Array(length).keys(), read, READS_AT_ONCE);
  }

  /** A lost event matters unless a later one shows what `alias` stands for. */
  private intact(entries: (AliasEvent | undefined)[], alias: string): AliasEvent[] {
    const events = entries.flatMap((event) => event ?? []);
    const lost = entries.lastIndexOf(undefined);
    const present = aliasesAfter(events).get(alias);
    const confirms = (event?: AliasEvent): boolean =>
      event?.alias === alias && (event.action !== 'hold' || event.previous === present);
    if (lost < 0 || entries.slice(lost).some(confirms)) return events;
    throw new DamagedError(
      `The store's ${this.folder}/${lost + 1}.json is damaged or missing, and may have moved the ${alias}. Restore it from a backup. Without one, remove it and the later ones, and name the right version with "braise models promote".`,
    );
  }

  /** The oldest first. */
  async read(alias = CHAMPION): Promise<AliasEvent[]> {
    return this.intact(await this.entries(), alias);
  }

  /** Appends what `decide` makes of the events so far. It is asked again if another was appended meanwhile. */
  async append(
    decide: (events: AliasEvent[]) => Promise<Omit<AliasEvent, 'at'>>,
    idempotencyKey?: string,
  ): Promise<AliasEvent> {
    for (;;) {
      const entries = await this.entries();
      const events = this.intact(entries, CHAMPION);
      const earlier = idempotencyKey && events.find((event) => event.idempotencyKey === idempotencyKey);
      if (earlier) return earlier;
      const event = { at: new Date().toISOString(), ...(await decide(events)), idempotencyKey };
      if (await this.store.createDocument(`${this.folder}/${entries.length + 1}.json`, event)) return event;
    }
  }
}
