import pMap from 'p-map';
import { UsageError } from '../base/errors.js';
import { checkName } from '../base/names.js';
import { didYouMean } from '../base/text.js';
import { DamagedError } from '../store/documents.js';
import { READS_AT_ONCE, type Store } from '../store/store.js';
import {
  AliasLog,
  CHAMPION,
  aliasesAfter,
  championMoves,
  hasLost,
  rollbackTarget,
  type AliasEvent,
} from './aliases.js';
import { infoOf, type ModelInfo } from './model-info.js';
import { modelVersion, type ModelVersion } from './model-version.js';
import { namesIn, numbersIn } from './numbered-logs.js';

const RECENT_VERDICTS = 30;

/** Which alias a promotion or rollback moves, and why. */
export interface Move {
  /** The default is `champion`. */
  alias?: string;
  /** For the history. */
  reason?: string;
}

interface GateDecision extends Pick<AliasEvent, 'version' | 'reason' | 'cause' | 'workflowId'> {
  passed: boolean;
  /** The version that it was compared with. */
  rival?: number;
}

/** A log for each name. A version is a document that is created once, so numbers need no lock. */
export class Registry {
  constructor(private readonly store: Store) {}

  private folder(name: string): string {
    return `${this.store.registryPrefix}models/${checkName(name)}`;
  }

  private key(name: string, version: number): string {
    return `${this.folder(name)}/${version}.json`;
  }

  async numbers(name: string): Promise<number[]> {
    return numbersIn(this.store, this.folder(name));
  }

  read(name: string, version: number): Promise<ModelVersion | undefined> {
    return this.store.readDocument(this.key(name, version), modelVersion);
  }

  /** Leaves out those that are damaged or gone. */
  async readIntact(name: string, numbers: number[]): Promise<ModelVersion[]> {
    const read = (number: number): Promise<ModelVersion | undefined> =>
      this.store.readOrSkip(this.key(name, number), modelVersion);
    return (await pMap(numbers, read, READS_AT_ONCE)).flatMap((version) => version ?? []);
  }

  names(): Promise<string[]> {
    return namesIn(this.store, 'models');
  }

  /** The oldest first. */
  async versions(name: string): Promise<ModelVersion[]> {
    return this.readIntact(name, await this.numbers(name));
  }

  /** Which version was live when, and why. The oldest first. */
  history(name: string): Promise<AliasEvent[]> {
    return new AliasLog(this.store, name).read();
  }

  /**
   * The version that scoring uses: the champion, or else the newest that never had to face a gate. Nothing else decides
   * that. With `before`, only lower versions count as such.
   */
  async liveNumber(name: string, events?: AliasEvent[], before = Infinity): Promise<number | undefined> {
    const champion = aliasesAfter(events ?? (await this.history(name))).get(CHAMPION);
    if (champion) return champion;
    for (const number of (await this.numbers(name)).filter((each) => each < before).reverse())
      if (!(await this.read(name, number))?.challenger) return number;
    return undefined;
  }

  /** Throws if the store has lost it, since that must not pass for having none. */
  async live(name: string, events?: AliasEvent[]): Promise<ModelVersion | undefined> {
    const number = await this.liveNumber(name, events);
    const version = number === undefined ? undefined : await this.read(name, number);
    if (number === undefined || version) return version;
    throw new DamagedError(
      `Version ${number} is the champion of "${name}", but the store's ${this.key(name, number)} is missing. ` +
        `Restore it from a backup, or make another version live with "braise models rollback ${name}" or "braise models promote ${name} VERSION".`,
    );
  }

  /** Whether the champion is a person's choice. */
  async isLiveByHand(name: string): Promise<boolean> {
    const last = championMoves(await this.history(name)).at(-1);
    return last !== undefined && last.workflowId === undefined;
  }

  /** The latest versions, the newest first. */
  async latest(name: string, count: number): Promise<ModelVersion[]> {
    return this.readIntact(name, (await this.numbers(name)).slice(-count).reverse());
  }

  /** Throws unless all that the version needs is in the store, and whole. */
  async verify({ objects }: ModelVersion): Promise<void> {
    await pMap(Object.values(objects), (ref) => this.store.file(ref), READS_AT_ONCE);
  }

  /** The highest version, live or not. */
  async newest(name: string): Promise<ModelVersion | undefined> {
    const numbers = (await this.numbers(name)).reverse();
    for (const number of numbers) {
      const [version] = await this.readIntact(name, [number]);
      if (version) return version;
    }
    return this.read(name, numbers[0] ?? 0);
  }

  /** Throws unless the name has a version, and gives the newest. */
  async require(name: string): Promise<ModelVersion> {
    const newest = await this.newest(name);
    if (newest) return newest;
    throw new UsageError(
      `There is no model named "${name}".${didYouMean(name, await this.names())} Train one with "braise train".`,
    );
  }

  /** Versions as users see them: all of the name's, or those given. */
  async list(name: string, versions?: ModelVersion[]): Promise<ModelInfo[]> {
    const events = await this.history(name);
    const live = await this.liveNumber(name, events);
    return (versions ?? (await this.versions(name))).map((model) => infoOf(model, events, live));
  }

  private async readAlias(name: string, alias: string): Promise<ModelVersion | undefined> {
    const events = await new AliasLog(this.store, name).read(alias);
    const number = aliasesAfter(events).get(alias);
    return number === undefined ? undefined : this.read(name, number);
  }

  /** The wanted version or alias, or else the live version. */
  async resolve(name: string, wanted?: string | number): Promise<ModelVersion> {
    const number = /^v?(\d{1,15})$/.exec(String(wanted))?.[1];
    let found: ModelVersion | undefined;
    if (wanted === undefined) found = await this.live(name);
    else if (number) found = await this.read(name, Number(number));
    else found = await this.readAlias(name, String(wanted));
    if (found) return found;
    const newest = (await this.require(name)).version;
    if (wanted === undefined) {
      throw new UsageError(
        `No version of "${name}" has passed the gate. Name one with --model, or make it live with "braise models promote ${name} ${newest}".`,
      );
    }
    throw new UsageError(
      `The model "${name}" has no ${number ? 'version' : 'alias'} "${wanted}". Its newest is ${newest}; see "braise models list ${name}".`,
    );
  }

  /** The latest challengers that lost to this champion, the newest first. */
  async losersTo(name: string, champion: number | undefined): Promise<ModelVersion[]> {
    const lost = (await this.history(name)).filter((event) => hasLost(event) && event.previous === champion);
    const numbers = lost.slice(-RECENT_VERDICTS).map((event) => event.version);
    return this.readIntact(name, numbers.reverse());
  }

  /** The versions that a retraining need not make again: the live one, and those that lost to it or that a person put aside. */
  async settled(name: string): Promise<ModelVersion[]> {
    const events = await this.history(name);
    const live = await this.live(name, events);
    const lastPromoted = events.findLast(({ action, workflowId }) => action === 'promote' && workflowId !== undefined);
    const putAside = await this.readIntact(name, lastPromoted ? [lastPromoted.version] : []);
    return [...(live ? [live] : []), ...(await this.losersTo(name, live?.version)), ...putAside];
  }

  private async versionUnder(name: string, alias: string, events: AliasEvent[]): Promise<number | undefined> {
    return alias === CHAMPION ? this.liveNumber(name, events) : aliasesAfter(events).get(alias);
  }

  async promote(name: string, wanted: string | number, { alias = CHAMPION, reason }: Move = {}): Promise<AliasEvent> {
    if (/^v?\d+$/.test(checkName(alias))) throw new UsageError(`"${alias}" would be taken for a version. Use a word.`);
    const { version } = await this.resolve(name, wanted);
    return new AliasLog(this.store, name).append(async (events) => ({
      action: 'promote',
      alias,
      version,
      previous: await this.versionUnder(name, alias, events),
      reason: reason ?? 'Promoted by hand.',
    }));
  }

  /** Where a rollback would lead, and from where. Before any promotion, that is the version which was live before. */
  async planRollback(
    name: string,
    alias = CHAMPION,
    given?: AliasEvent[],
  ): Promise<Pick<AliasEvent, 'version' | 'previous'>> {
    await this.require(name);
    const events = given ?? (await this.history(name));
    const previous = await this.versionUnder(name, alias, events);
    const isUnnamed = alias === CHAMPION && !aliasesAfter(events).has(alias);
    const version = isUnnamed ? await this.liveNumber(name, events, previous) : rollbackTarget(events, alias);
    if (version) return { version, previous };
    throw new UsageError(
      `"${name}" had no ${alias} before the present one. To pick a version, use "braise models promote ${name} VERSION".`,
    );
  }

  /** Undoes the last promotion that still stands. */
  async rollback(name: string, { alias = CHAMPION, reason = 'Rolled back by hand.' }: Move = {}): Promise<AliasEvent> {
    return new AliasLog(this.store, name).append(async (events) => ({
      action: 'rollback',
      alias,
      ...(await this.planRollback(name, alias, events)),
      reason,
    }));
  }

  /** Records a gate's verdict. A pass counts only against the version that is still live. */
  decide(name: string, decision: GateDecision, idempotencyKey: string): Promise<AliasEvent> {
    const { passed, rival, ...event } = decision;
    return new AliasLog(this.store, name).append(async (events) => {
      const previous = await this.versionUnder(name, CHAMPION, events);
      const overtaken = passed && previous !== rival && previous !== event.version;
      const reason = overtaken
        ? `Version ${event.version} passed the gate, but is held because version ${previous} went live meanwhile.`
        : event.reason;
      const outcome = { ...event, alias: CHAMPION, previous, reason };
      if (passed && !overtaken) return { ...outcome, action: 'promote', cause: undefined };
      // A loss to a version that is no longer live says nothing about the present one.
      return { ...outcome, action: 'hold', cause: previous === rival ? (event.cause ?? 'lost') : 'unsettled' };
    }, idempotencyKey);
  }

  /** Takes the next free number, unless an earlier attempt with the same idempotency key took one. */
  async register(model: Omit<ModelVersion, 'version'>): Promise<ModelVersion> {
    for (;;) {
      const numbers = await this.numbers(model.name);
      const versions = await this.readIntact(model.name, numbers);
      const earlier = versions.find(({ idempotencyKey }) => idempotencyKey === model.idempotencyKey);
      if (earlier) return earlier;
      // A version whose file is gone may still be named by an alias, which must not pass to another model.
      const named = (await this.history(model.name)).flatMap(({ version, previous = 0 }) => [version, previous]);
      const next = { ...model, version: Math.max(numbers.at(-1) ?? 0, ...named) + 1 };
      // A reader of format 2 would judge a refit on rows that it has learned, and free the model that was tested.
      const document = { formatVersion: (next.objects.tested ?? next.objects.cases) ? 3 : 2, ...next };
      if (await this.store.createDocument(this.key(next.name, next.version), document)) return next;
    }
  }
}
