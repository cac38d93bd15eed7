import { hashBytes, hashJson } from '../src/base/hash.js';
import { buildInfo } from '../src/base/installation.js';
import { keepSecret, redact } from '../src/base/secrets.js';
import { shorten } from '../src/base/text.js';
import { INPUT_KEYS, LABEL_KEY, OUTCOMES_KEY, namesDataset } from '../src/config/keys.js';
import { ConfigProperties } from '../src/config/properties.js';
import { readOptionsOf, withoutBlanks, type ReadOptions } from '../src/config/read-options.js';
import { planOrNone } from '../src/config/resampling.js';
import { setting } from '../src/config/settings.js';
import type { Journal, Reading } from '../src/connectors/connector.js';
import { withoutPassword } from '../src/connectors/dataset-id.js';
import type { Held } from '../src/connectors/place.js';
import { readAsTrained } from '../src/connectors/read-as-trained.js';
import type { Concern } from '../src/contracts/events.js';
import type { Checkpoint, Ref, Task } from '../src/contracts/values.js';
import { Session, type DataFrame, type SessionHost, type StateSlot } from '../src/data/dataframe.js';
import type { Field } from '../src/data/field.js';
import type { Layout } from '../src/data/layout.js';
import { persist } from '../src/data/persist.js';
import { relationOf } from '../src/data/relation.js';
import { kindOfVersion } from '../src/kinds/list.js';
import { listen } from '../src/ml/messages.js';
import { ModelBundle, type CodePart, type ConfiguredCode } from '../src/model/model-bundle.js';
import { runsRecipeCode } from '../src/model/open-model.js';
import { withChoice, type Scope } from '../src/model/saved-model.js';
import type { Watched } from '../src/outputs/reads.js';
import type { Recipe } from '../src/recipe/recipe.js';
import type { Choice } from '../src/recipe/search.js';
import { Catalog } from '../src/registry/catalog.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { workFolder } from '../src/registry/runs.js';
import { addToCache, findCached, type OutsideReads, type Reads } from '../src/store/cache.js';
import { openCheckpoint, saveCheckpoint } from '../src/store/checkpoints.js';
import { journalIn } from '../src/store/journal.js';
import { stateSlot } from '../src/store/saved-state.js';
import type { Store } from '../src/store/store.js';
import type { JobLink, StageJob } from './job.js';
import { localFolder } from './run-code.js';
import { RunOutputs } from './run-outputs.js';
import { RunReads, type RunScope } from './run-reads.js';
import type { Workspace } from './workspace.js';
import { writeDataset } from './write-dataset.js';

const TOUCH_AFTER_MS = 600_000;

interface CachedResult<T> {
  output: T;
  warnings: string[];
  /** For each dataset that was read. */
  held: Record<string, Held | undefined>;
}

/** The code and config that a stage runs with. */
export interface StageCode extends ConfiguredCode {
  /** The model that a scoring run pinned. */
  version?: ModelVersion;
  /** Absent with `--current-code`. */
  bundle?: ModelBundle;
  warnings: string[];
}

/** What a stage's body works with. It notes all that the stage reads, which is what makes caching safe. */
export class StageContext {
  readonly task: Task;
  readonly recipe: Recipe;
  readonly code: Ref;
  readonly config: ConfigProperties;
  readonly session: Session;
  readonly warnings: string[];
  /** Those of the warnings that a person should hear of. They are never cached. */
  readonly concerns: Concern[] = [];
  readonly outputs: RunOutputs;
  readonly runReads: RunReads;
  /** The datasets that the stage wrote. */
  readonly written: { datasetId: string; rows: number }[] = [];
  /** The columns that the model was trained on, which decide how a file's text is read. */
  expectedFields?: Field[];
  /** How the model's training data was read. */
  trainedOptions?: ReadOptions;
  /** The values of the task's dataset as they were typed. `load` finds them, and `save` writes them. */
  original?: Layout;
  /** What the rows that `save` writes were made from. */
  loaded?: Checkpoint;
  /** What `load` adds to any read. */
  loading?: Pick<Reading, 'pieces' | 'keepsOnlyKeys'>;
  wasCached = false;
  hasReadSecret = false;

  private readonly keysRead = new Set<string>();
  private readonly datasetsRead = new Map<string, string>();
  private readonly heldByDataset = new Map<string, Held | undefined>();
  private hasReadDataset = false;
  /** What the cached result was made from. */
  private cachedReads?: Reads;
  private nowRead = false;
  private cacheable = true;
  private fits = 0;
  private readonly writesByDataset = new Map<string, number>();

  constructor(
    readonly job: StageJob,
    readonly store: Store,
    readonly link: JobLink,
    readonly stageCode: StageCode,
    private readonly workspace: Workspace,
  ) {
    ({ code: this.code, recipe: this.recipe, warnings: this.warnings } = stageCode);
    this.task = job.run.task;
    const scope: RunScope = {
      store,
      recipe: this.recipe,
      config: new ConfigProperties(stageCode.values, this.task, { secrets: job.secrets, onSecret: keepSecret }),
      run: job.run,
      workflowId: job.workflowId,
      stage: job.kind,
      version: stageCode.version,
    };
    this.runReads = new RunReads(scope);
    this.outputs = new RunOutputs(
      scope,
      async (dataset) =>
        (await dataset.read(workspace.database, { ...readOptionsOf(scope.config), timeframe: undefined })).held,
    );
    this.config = new ConfigProperties(stageCode.values, this.task, {
      secrets: job.secrets,
      onRead: (key) => this.keysRead.add(key),
      onSecret: (secret) => {
        keepSecret(secret);
        this.hasReadSecret = true;
        // Noticing that a secret changed would mean storing something made from it.
        this.cacheable = false;
      },
    });
    this.session = new Session(workspace.database, this.createHost());
  }

  private createHost(): SessionHost {
    const { job, link } = this;
    const { execution, now, task } = job.run;
    const idempotencyKey = hashJson([job.workflowId, execution.id, task, job.kind, job.input]);
    const folder = (name: string): string =>
      `${workFolder(job.workflowId)}/state/${hashBytes(execution.id)}/${idempotencyKey}-${name}`;
    const slot = (name: string): StateSlot => stateSlot(this.store, folder(name), job.attempt);
    const journal = (...subject: unknown[]): Journal => journalIn(this.store, folder(hashJson(subject)), job.attempt);
    return {
      idempotencyKey,
      signal: link.signal,
      progress: (fraction) => link.progress(fraction),
      resampling: () => planOrNone(this.config),
      state: slot('own'),
      stateOfStage: slot,
      stateOfNextFit: () => slot(`fit${this.fits++}`),
      now: () => {
        this.nowRead = true;
        return new Date(now);
      },
      read: async (datasetId, options) => {
        const reading = {
          ...this.configuredOptions(datasetId),
          ...withoutBlanks(options),
          expected: this.expectedFields,
          label: () => this.config.get(LABEL_KEY),
          now: () => this.session.now,
          warn: (message: string) => this.warn(message),
          keepOriginal: this.originalKeeper(datasetId),
          keepsAllRows: this.answersForEachRow(datasetId),
          ...this.loading,
          journal: journal('read', withoutPassword(datasetId)),
        };
        const connector = new Catalog(this.store).connect(datasetId);
        const trained = this.isInput(datasetId) ? this.trainedOptions : undefined;
        const watched = await this.runReads.watch(datasetId);
        const { layout, fingerprint, held } = await readAsTrained(connector, this.session.database, reading, trained);
        await this.runReads.note(datasetId, watched, held);
        this.heldByDataset.set(datasetId, held);
        this.hasReadDataset = true;
        if (fingerprint === undefined) this.cacheable = false;
        else this.datasetsRead.set(datasetId, fingerprint);
        return relationOf(layout);
      },
      beforeSqlReads: (path) => this.runReads.noteFile(path),
      write: (datasetId, data) => {
        // A cached stage would not write it again.
        this.cacheable = false;
        const shown = withoutPassword(datasetId);
        const earlier = this.writesByDataset.get(shown) ?? 0;
        this.writesByDataset.set(shown, earlier + 1);
        return writeDataset(this, datasetId, data, {
          idempotencyKey: hashJson([idempotencyKey, shown, earlier]),
          journal: journal('write', shown, earlier),
        });
      },
    };
  }

  /** Of the datasets that a loader reads, the task's own counts, or else the first. */
  private originalKeeper(datasetId: string): Reading['keepOriginal'] {
    if (this.job.kind !== 'load' || this.task === 'train') return undefined;
    return (original) => (this.original = this.isInput(datasetId) ? original : (this.original ?? original));
  }

  /** Whether the run's output has a row for each of this dataset's. A forecast's history and a lookup table are read as in training. */
  private answersForEachRow(datasetId: string): boolean {
    const { version } = this.stageCode;
    if (this.job.kind !== 'load' || this.task === 'train' || (version && !kindOfVersion(version).answersEachRow))
      return false;
    // A loader may make its path from the task's ID, or know the path itself.
    return datasetId.includes(this.config.get(INPUT_KEYS[this.task]) ?? this.config.get('datasetId') ?? '');
  }

  /** Nobody is there to see that a scheduled run has wiped its output. */
  get mustSaveRows(): boolean {
    return this.job.kind === 'save' && this.job.run.schedule !== undefined && !setting(this.config, 'write.allowEmpty');
  }

  private isInput(datasetId: string): boolean {
    if (this.job.kind === 'match') return this.config.get(OUTCOMES_KEY) === datasetId;
    return (
      this.job.kind === 'load' && [INPUT_KEYS[this.task], 'datasetId'].some((key) => this.config.get(key) === datasetId)
    );
  }

  /** The config's read options are about the task's own dataset, not about others that a recipe joins to it. */
  private configuredOptions(datasetId: string): ReadOptions {
    return this.isInput(datasetId) ? readOptionsOf(this.config) : {};
  }

  /** With the code that this version's transformer or model ran, and the config that it was trained with. */
  async as(version: ModelVersion, part: CodePart): Promise<StageContext> {
    const { job, store, workspace } = this;
    const folder = localFolder(job, job.run.folder);
    const bundle = new ModelBundle(store, version, (code) => workspace.recipe(store, { code, folder }));
    return new StageContext(
      job,
      store,
      this.link,
      { ...(await bundle.asTrained(part, job.secrets)), warnings: [] },
      workspace,
    );
  }

  /** For one of several pieces in an activity. Like a partition, it has an idempotency key and saved state of its own. */
  forPiece(piece: Ref): StageContext {
    const own = new StageContext(
      { ...this.job, input: { piece } },
      this.store,
      this.link,
      this.stageCode,
      this.workspace,
    );
    listen(own.session, { warning: (message) => own.warn(message) });
    return own;
  }

  /** What the recipe's factories run with, under the values that tuning chose. */
  async withChoice(choice: Ref | undefined): Promise<Scope> {
    return withChoice(this, choice === undefined ? undefined : await this.store.getValue<Choice>(choice));
  }

  /** The version that a run which scores or monitors has pinned. */
  get pinnedVersion(): ModelVersion {
    const { version } = this.stageCode;
    if (!version) throw new Error(`The stage ${this.job.kind} needs a model, and its run has none.`);
    return version;
  }

  /** The model that a scoring run pinned, and what its results depend on. */
  async pinnedModel(): Promise<{ ref: Ref; dependsOn: unknown[] }> {
    const { model: ref, ranges } = this.stageCode.version!.objects;
    return { ref, dependsOn: [ref, ranges, (await runsRecipeCode(this, ref)) && this.code] };
  }

  warn(message: string): void {
    this.warnings.push(shorten(redact(message), 400));
  }

  /** A warning that a person should hear of. */
  raise(topic: string, message: string): void {
    this.warn(message);
    this.concerns.push({ topic, message });
  }

  async open({ ref }: Checkpoint): Promise<DataFrame> {
    return this.session.fromLayout(await openCheckpoint(this.store, ref));
  }

  async checkpoint(data: DataFrame, size?: 'piece'): Promise<Checkpoint> {
    return saveCheckpoint(this.store, await persist(this.session.database, await data.relation(), size));
  }

  get configRead(): Reads['config'] {
    return [...this.keysRead].sort().map((key) => [key, this.config.raw(key)]);
  }

  private get reads(): Reads {
    return {
      config: this.configRead,
      datasets: [...this.datasetsRead],
      now: this.nowRead ? this.job.run.now : undefined,
    };
  }

  /** Notes the datasets and the time that a stage of training read on the side. The loaded and transformed rows speak for themselves. */
  async storeOutsideReads(): Promise<Ref | undefined> {
    if (this.task !== 'train' || ['load', 'transform', 'check', 'compare'].includes(this.job.kind)) return undefined;
    const { config, datasets, now } = this.cachedReads ?? this.reads;
    const isUnknown = (this.hasReadDataset && !this.cacheable) || this.session.database.unseenReads > 0;
    const reads: OutsideReads = isUnknown
      ? 'unknown'
      : { config: config.filter(([key]) => namesDataset(key)), datasets, now };
    return isUnknown || datasets.length > 0 || now ? this.store.putValue(reads, 'what the stage read') : undefined;
  }

  async stillHolds({ config, datasets, now }: Reads): Promise<boolean> {
    if (now !== undefined && now !== this.job.run.now) return false;
    if (config.some(([key, value]) => JSON.stringify(value) !== JSON.stringify(this.config.raw(key)))) return false;
    for (const [datasetId, fingerprint] of datasets) {
      const connector = new Catalog(this.store).connect(datasetId);
      if ((await connector.fingerprint(this.loading?.pieces).catch(() => undefined)) !== fingerprint) return false;
    }
    return true;
  }

  /**
   * Gives an earlier run's result, or else computes and keeps it. `dependsOn` is all that it depends on besides the
   * stage's inputs and what it reads: above all the recipe's code, if it runs any.
   */
  async cached<T>(dependsOn: unknown[], compute: () => Promise<T>, input = this.job.input): Promise<T> {
    const { kind, run } = this.job;
    if (this.recipe.stages?.[kind]?.cache === false) return compute();
    const key = hashJson([buildInfo(), kind, run.task, input, dependsOn]);
    const found = run.noCache || run.execution.wasReset ? undefined : await this.find<T>(key);
    this.wasCached = found !== undefined;
    return found ?? this.keep(key, compute);
  }

  /** Pieces are kept by what they are made from. Where earlier runs are not to count, this run's earlier attempts still do. */
  pieceKey(...madeFrom: unknown[]): string {
    const { kind, run } = this.job;
    const isFresh = run.noCache || run.execution.wasReset || this.recipe.stages?.[kind]?.cache === false;
    return hashJson([buildInfo(), 'piece', kind, madeFrom, isFresh && run.execution.id]);
  }

  /** Objects that were last used before this are marked as used again. */
  get touchBefore(): number {
    return Math.max(Date.parse(this.job.run.startedAt), Date.now() - TOUCH_AFTER_MS);
  }

  async find<T>(key: string): Promise<T | undefined> {
    const watched = new Map<string, Watched | undefined>();
    const stillHolds = async (reads: Reads): Promise<boolean> => {
      for (const [datasetId] of reads.datasets)
        if (!watched.has(datasetId)) watched.set(datasetId, await this.runReads.watch(datasetId));
      return this.stillHolds(reads);
    };
    const found = await findCached(this.store, key, stillHolds, this.touchBefore);
    if (!found) return undefined;
    const { output, warnings, held } = found.result as CachedResult<T>;
    // The run depends on these as much as if the stage had read them now.
    for (const [datasetId] of found.reads.datasets)
      await this.runReads.note(datasetId, watched.get(datasetId), held[datasetId]);
    this.cachedReads = found.reads;
    this.warnings.push(...warnings);
    return output;
  }

  /** Computes a result, and adds it to the cache with all that the stage has read and used so far. */
  async keep<T>(key: string, compute: () => Promise<T>): Promise<T> {
    const earlierWarnings = this.warnings.length;
    const output = await compute();
    const warnings = this.warnings.slice(earlierWarnings);
    const result: CachedResult<T> = { output, warnings, held: Object.fromEntries(this.heldByDataset) };
    if (this.cacheable && this.session.database.unseenReads === 0)
      await addToCache(this.store, key, this.reads, result);
    return output;
  }
}
