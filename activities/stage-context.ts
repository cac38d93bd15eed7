import { hashBytes, hashJson } from '../src/base/hash.js';
import { keepSecret, redact } from '../src/base/secrets.js';
import { shorten } from '../src/base/text.js';
import { inputIdOf } from '../src/config/input-id.js';
import { INPUT_KEYS, LABEL_KEY, OUTCOMES_KEY } from '../src/config/keys.js';
import { ConfigProperties } from '../src/config/properties.js';
import { readOptionsOf, withoutBlanks, type ReadOptions } from '../src/config/read-options.js';
import { planOrNone } from '../src/config/resampling.js';
import { setting } from '../src/config/settings.js';
import type { Journal, Reading } from '../src/connectors/connector.js';
import { withoutPassword } from '../src/connectors/dataset-id.js';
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
import type { Recipe } from '../src/recipe/recipe.js';
import type { Choice } from '../src/recipe/search.js';
import { Catalog } from '../src/registry/catalog.js';
import type { Bundle } from '../src/recipe/bundle.js';
import { textOf, type Profile } from '../src/model/profile.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { workFolder } from '../src/registry/runs.js';
import type { Reads } from '../src/store/cache.js';
import { openCheckpoint, saveCheckpoint } from '../src/store/checkpoints.js';
import { journalIn } from '../src/store/journal.js';
import { stateSlot } from '../src/store/saved-state.js';
import type { Store } from '../src/store/store.js';
import type { JobLink, StageJob } from './job.js';
import { localFolder } from './run-code.js';
import { RunOutputs } from './run-outputs.js';
import { RunReads, type RunScope } from './run-reads.js';
import { StageCache } from './stage-cache.js';
import type { Workspace } from './workspace.js';
import { writeDataset } from './write-dataset.js';

/** The code and config that a stage runs with. */
export interface StageCode extends ConfiguredCode {
  /** The model that a scoring run pinned. */
  version?: ModelVersion;
  /** Absent with `--current-code`. */
  bundle?: ModelBundle;
  warnings: string[];
}

/** What a stage's body works with. It tells the cache of all that the stage reads, which is what makes caching safe. */
export class StageContext {
  readonly task: Task;
  readonly recipe: Recipe;
  readonly code: Ref;
  readonly config: ConfigProperties;
  readonly session: Session;
  readonly warnings: string[];
  /** Warnings that a retraining leaves out once a model is live, since they would be the same every night. */
  readonly advice: string[] = [];
  /** Those of the warnings that a person should hear of. They are never cached. */
  readonly concerns: Concern[] = [];
  readonly outputs: RunOutputs;
  readonly runReads: RunReads;
  readonly cache: StageCache = new StageCache(this);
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
  hasReadSecret = false;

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
      onRead: (key) => this.cache.noteKey(key),
      onSecret: (secret) => {
        keepSecret(secret);
        this.hasReadSecret = true;
        // Noticing that a secret changed would mean storing something made from it.
        this.cache.keepNothing();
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
        this.cache.noteNow();
        return new Date(now);
      },
      read: async (datasetId, options) => {
        const reading = {
          ...this.configuredOptions(datasetId),
          ...withoutBlanks(options),
          expected: this.expectedFields,
          learnedText: () => this.learnedText(),
          label: () => this.config.get(LABEL_KEY),
          localTimeColumn: () => setting(this.config, 'forecast.timeColumn'),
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
        this.cache.noteDataset(datasetId, fingerprint, held);
        return relationOf(layout);
      },
      beforeSqlReads: (path) => this.runReads.noteFile(path),
      write: (datasetId, data) => {
        // A cached stage would not write it again.
        this.cache.keepNothing();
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

  /** The recipe's code and config as one text, in which to look for the columns that they name. */
  async recipeText(): Promise<string> {
    const { code } = await this.store.getValue<Bundle>(this.code);
    return code + JSON.stringify(this.stageCode.values);
  }

  private async learnedText(): Promise<Set<string>> {
    const profile = this.stageCode.version?.objects.profile;
    if (!profile) return new Set();
    // Another version might read the same file otherwise.
    this.cache.keepNothing();
    return textOf(await this.store.getValue<Profile>(profile));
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
    return datasetId.includes(inputIdOf(this.config) ?? '');
  }

  /** Whether saving no rows is an error. It is for a scheduled run, since nobody would see that its output was wiped. */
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

  /** A context with the code that this version's transformer or model ran, and the config that it was trained with. */
  async as(version: ModelVersion, part: CodePart): Promise<StageContext> {
    const { job, store, workspace } = this;
    const folder = localFolder(job, job.run.folder);
    const bundle = new ModelBundle(store, version, (code) => workspace.recipe(store, { code, folder }));
    const code = { ...(await bundle.asTrained(part, job.secrets)), warnings: [] };
    const context = new StageContext(job, store, this.link, code, workspace);
    // The run's own stages have told of these rows.
    listen(context.session, { warning: () => undefined });
    return context;
  }

  /** A context whose nominal time is another. */
  asOf(now: string): StageContext {
    const job = { ...this.job, run: { ...this.job.run, now } };
    return new StageContext(job, this.store, this.link, this.stageCode, this.workspace);
  }

  /** A context for one of several pieces in an activity. Like a partition, it has an idempotency key and saved state of its own. */
  forPiece(piece: Ref): StageContext {
    const pieceContext = new StageContext(
      { ...this.job, input: { piece } },
      this.store,
      this.link,
      this.stageCode,
      this.workspace,
    );
    listen(pieceContext.session, { warning: (message) => pieceContext.warn(message) });
    return pieceContext;
  }

  /** What the recipe's factories run with, under the values that tuning chose. */
  async withChoice(choice: Ref | undefined): Promise<Scope> {
    return withChoice(this, choice === undefined ? undefined : await this.store.getValue<Choice>(choice));
  }

  /** For the stages of scoring and monitoring, whose runs always pin a version. */
  get pinnedVersion(): ModelVersion {
    const { version } = this.stageCode;
    if (!version) throw new Error(`The stage ${this.job.kind} needs a model, and its run has pinned none.`);
    return version;
  }

  /** The model that a scoring run pinned, and what its results depend on. */
  async pinnedModel(): Promise<{ ref: Ref; dependsOn: unknown[] }> {
    const { model: ref, ranges } = this.pinnedVersion.objects;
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
    return this.cache.configRead;
  }

  stillHolds(reads: Reads): Promise<boolean> {
    return this.cache.stillHolds(reads);
  }

  /** See `StageCache.findOrCompute`. */
  cached<T>(dependsOn: unknown[], compute: () => Promise<T>, input = this.job.input): Promise<T> {
    return this.cache.findOrCompute(dependsOn, compute, input);
  }
}
