import { hashJson } from '../src/base/hash.js';
import { buildInfo } from '../src/base/installation.js';
import { namesDataset } from '../src/config/keys.js';
import type { ConfigProperties } from '../src/config/properties.js';
import type { Reading } from '../src/connectors/connector.js';
import type { Held } from '../src/connectors/place.js';
import { STAGES } from '../src/contracts/stages.js';
import type { Ref, Task } from '../src/contracts/values.js';
import type { Session } from '../src/data/dataframe.js';
import type { Watched } from '../src/outputs/reads.js';
import type { Recipe } from '../src/recipe/recipe.js';
import { Catalog } from '../src/registry/catalog.js';
import { addToCache, findCached, type OutsideReads, type Reads } from '../src/store/cache.js';
import type { Store } from '../src/store/store.js';
import type { StageJob } from './job.js';
import type { RunReads } from './run-reads.js';

const TOUCH_AFTER_MS = 600_000;

interface CachedResult<T> {
  output: T;
  warnings: string[];
  advice: string[];
  /** For each dataset that was read. */
  held: Record<string, Held | undefined>;
}

/** What the cache needs of its stage's context. */
interface CachingStage {
  job: StageJob;
  task: Task;
  store: Store;
  recipe: Recipe;
  config: ConfigProperties;
  session: Session;
  runReads: RunReads;
  warnings: string[];
  advice: string[];
  loading?: Pick<Reading, 'pieces'>;
}

/** Keeps a stage's results with all that it read, and gives one back only while those reads would be the same. */
export class StageCache {
  /** Whether the stage's result came from the cache. */
  wasHit = false;

  private readonly keysRead = new Set<string>();
  private readonly datasetsRead = new Map<string, string>();
  private readonly heldByDataset = new Map<string, Held | undefined>();
  private hasReadDataset = false;
  /** What the cached result was made from. */
  private cachedReads?: Reads;
  private nowRead = false;
  private cacheable = true;

  constructor(private readonly stage: CachingStage) {}

  noteKey(key: string): void {
    this.keysRead.add(key);
  }

  noteNow(): void {
    this.nowRead = true;
  }

  /** A dataset without a fingerprint may change unnoticed, so the result is then not kept. */
  noteDataset(datasetId: string, fingerprint: string | undefined, held: Held | undefined): void {
    this.heldByDataset.set(datasetId, held);
    this.hasReadDataset = true;
    if (fingerprint === undefined) this.keepNothing();
    else this.datasetsRead.set(datasetId, fingerprint);
  }

  keepNothing(): void {
    this.cacheable = false;
  }

  get configRead(): Reads['config'] {
    return [...this.keysRead].sort().map((key) => [key, this.stage.config.raw(key)]);
  }

  private get reads(): Reads {
    return {
      config: this.configRead,
      datasets: [...this.datasetsRead],
      now: this.nowRead ? this.stage.job.run.now : undefined,
    };
  }

  /**
   * Stores the datasets and the time that a stage of training read besides its input, for a retraining to see whether they
   * changed. `load` and `transform` need no note, since their rows are compared.
   */
  async storeOutsideReads(): Promise<Ref | undefined> {
    if (this.stage.task !== 'train' || !STAGES[this.stage.job.kind].makesModel) return undefined;
    const { config, datasets, now } = this.cachedReads ?? this.reads;
    const isUnknown = (this.hasReadDataset && !this.cacheable) || this.stage.session.database.unseenReads > 0;
    const reads: OutsideReads = isUnknown
      ? 'unknown'
      : { config: config.filter(([key]) => namesDataset(key)), datasets, now };
    return isUnknown || datasets.length > 0 || now
      ? this.stage.store.putValue(reads, 'what the stage read')
      : undefined;
  }

  async stillHolds({ config, datasets, now }: Reads): Promise<boolean> {
    if (now !== undefined && now !== this.stage.job.run.now) return false;
    if (config.some(([key, value]) => JSON.stringify(value) !== JSON.stringify(this.stage.config.raw(key))))
      return false;
    for (const [datasetId, fingerprint] of datasets) {
      const connector = new Catalog(this.stage.store).connect(datasetId);
      if ((await connector.fingerprint(this.stage.loading?.pieces).catch(() => undefined)) !== fingerprint)
        return false;
    }
    return true;
  }

  /**
   * Gives an earlier run's result, or else computes and keeps it. `dependsOn` is all that it depends on besides the
   * stage's inputs and what it reads: above all the recipe's code, if it runs any.
   */
  async findOrCompute<T>(dependsOn: unknown[], compute: () => Promise<T>, input: StageJob['input']): Promise<T> {
    const { kind, run } = this.stage.job;
    if (this.stage.recipe.stages?.[kind]?.cache === false) return compute();
    const key = hashJson([buildInfo(), kind, run.task, input, dependsOn]);
    const found = run.noCache || run.execution.wasReset ? undefined : await this.find<T>(key);
    this.wasHit = found !== undefined;
    return found ?? this.keep(key, compute);
  }

  /**
   * A piece is cached by what it is made from. With `--no-cache` or after a reset, the key includes the execution's ID,
   * so retries reuse pieces and other runs do not.
   */
  pieceKey(...madeFrom: unknown[]): string {
    const { kind, run } = this.stage.job;
    const isFresh = run.noCache || run.execution.wasReset || this.stage.recipe.stages?.[kind]?.cache === false;
    return hashJson([buildInfo(), 'piece', kind, madeFrom, isFresh && run.execution.id]);
  }

  /** Objects that were last used before this are marked as used again. */
  get touchBefore(): number {
    return Math.max(Date.parse(this.stage.job.run.startedAt), Date.now() - TOUCH_AFTER_MS);
  }

  async find<T>(key: string): Promise<T | undefined> {
    const watched = new Map<string, Watched | undefined>();
    const stillHolds = async (reads: Reads): Promise<boolean> => {
      for (const [datasetId] of reads.datasets)
        if (!watched.has(datasetId)) watched.set(datasetId, await this.stage.runReads.watch(datasetId));
      return this.stillHolds(reads);
    };
    const found = await findCached(this.stage.store, key, stillHolds, this.touchBefore);
    if (!found) return undefined;
    const { output, warnings, advice, held } = found.result as CachedResult<T>;
    // The run depends on these as much as if the stage had read them now.
    for (const [datasetId] of found.reads.datasets)
      await this.stage.runReads.note(datasetId, watched.get(datasetId), held[datasetId]);
    this.cachedReads = found.reads;
    this.stage.warnings.push(...warnings);
    this.stage.advice.push(...advice);
    return output;
  }

  /** Computes a result, and adds it to the cache with all that the stage has read and used so far. */
  async keep<T>(key: string, compute: () => Promise<T>): Promise<T> {
    const earlierWarnings = this.stage.warnings.length;
    const output = await compute();
    const warnings = this.stage.warnings.slice(earlierWarnings);
    const result: CachedResult<T> = {
      output,
      warnings,
      advice: this.stage.advice,
      held: Object.fromEntries(this.heldByDataset),
    };
    if (this.cacheable && this.stage.session.database.unseenReads === 0)
      await addToCache(this.stage.store, key, this.reads, result);
    return output;
  }
}
