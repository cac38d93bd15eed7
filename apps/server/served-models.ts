// The models that a server answers for, each following the registry.
import pMap from 'p-map';
import { UsageError, messageOf } from '../../src/base/errors.js';
import type { Home } from '../../src/base/home.js';
import { remembered } from '../../src/base/maps.js';
import { NAME_PATTERN } from '../../src/base/names.js';
import { didYouMean, shorten } from '../../src/base/text.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { Registry } from '../../src/registry/registry.js';
import { Follower } from '../../src/serving/follower.js';
import { READS_AT_ONCE, type Store } from '../../src/store/store.js';
import { HttpError } from './http-error.js';
import { PinnedVersions } from './pinned-versions.js';
import { ServedVersion } from './served-version.js';

/** Each takes a process, so in a larger registry the others wait for their first request. */
const OPENED_AT_START = 8;

interface Followed {
  follower: Follower<ServedVersion>;
  started: Promise<void>;
  close(): Promise<void>;
}

export interface ModelState {
  name: string;
  version?: number;
  /** What stands in the way of its live version. */
  error?: string;
}

export interface ModelsOptions {
  /** Empty for all of the registry's, later ones too. */
  names: string[];
  timeout: number;
  log: (message: string) => void;
}

export class ServedModels {
  private readonly live = new Map<string, Followed>();
  /** By name and version or alias. */
  private readonly pinned = new PinnedVersions<Followed>();
  private readonly registry: Registry;

  constructor(
    private readonly home: Home,
    private readonly store: Store,
    private readonly options: ModelsOptions,
  ) {
    this.registry = new Registry(store);
  }

  async start(): Promise<void> {
    const { names, log } = this.options;
    for (const name of names) await this.registry.require(name);
    const first = names.length > 0 ? names : (await this.names()).slice(0, OPENED_AT_START);
    if (first.length === 0) log('The store has no models yet. Each is served once it is trained.');
    await pMap(first, (name) => this.followLive(name).started, { concurrency: 2 });
  }

  async names(): Promise<string[]> {
    return this.options.names.length > 0 ? [...new Set(this.options.names)] : this.registry.names();
  }

  /** Of the models that have been opened. */
  states(): ModelState[] {
    return [...this.live].map(([name, { follower }]) => ({
      name,
      version: follower.current?.version.version,
      error: follower.failure?.message,
    }));
  }

  /** Every model, with the version that a request would get. It opens none. */
  list(): Promise<ModelState[]> {
    const states = new Map(this.states().map((state) => [state.name, state]));
    const stateOf = async (name: string): Promise<ModelState> =>
      states.get(name) ?? { name, version: await this.registry.liveNumber(name).catch(() => undefined) };
    return this.names().then((names) => pMap(names, stateOf, READS_AT_ONCE));
  }

  isShadow({ version }: ServedVersion): boolean {
    return version.version !== this.live.get(version.name)?.follower.current?.version.version;
  }

  isOpen(name: string): boolean {
    return this.live.has(name);
  }

  /** False while a model that was asked for by name has no version to answer with. */
  get isReady(): boolean {
    return this.options.names.every((name) => this.live.get(name)?.follower.current);
  }

  private follow(name: string, wanted?: string): Followed {
    const { timeout, log } = this.options;
    const open = (version: ModelVersion) => ServedVersion.open(this.home, version, timeout);
    const follower = new Follower(this.store, { name, wanted, open, tell: log });
    return { follower, started: follower.start(), close: () => follower.close() };
  }

  private followLive(name: string): Followed {
    return remembered(this.live, name, () => this.follow(name));
  }

  private async requireName(name: string): Promise<void> {
    const names = await this.names();
    if (names.includes(name)) return;
    const shown = shorten(name, 100);
    throw new HttpError(
      404,
      `No model named "${shown}" is served here.${didYouMean(shown, names)} GET /models lists them.`,
    );
  }

  /** Runs `work` on the live version, or on the one that `wanted` names. @throws HttpError */
  async use<T>(name: string, wanted: string | undefined, work: (served: ServedVersion) => T | Promise<T>): Promise<T> {
    const onceOpen = async ({ follower, started }: Followed): Promise<T> => {
      if (!follower.current) await started;
      return work(follower.current ?? refuse(follower.failure));
    };
    if (!this.live.has(name)) await this.requireName(name);
    const live = this.followLive(name);
    if (wanted === undefined || wanted === String(live.follower.current?.version.version)) return onceOpen(live);
    if (!NAME_PATTERN.test(wanted)) throw new HttpError(404, '"version" must be the number of a version, or an alias.');
    const key = `${name}/${wanted}`;
    // A version that is not there must not push out one that is.
    if (!this.pinned.has(key)) await this.registry.resolve(name, wanted).catch(refuse);
    return this.pinned.use(key, () => this.follow(name, wanted), onceOpen);
  }

  async close(): Promise<void> {
    await Promise.all([...this.live.values(), this.pinned].map((followed) => followed.close()));
  }
}

function refuse(error: unknown): never {
  throw new HttpError(error instanceof UsageError ? 404 : 503, messageOf(error));
}
