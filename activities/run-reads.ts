// Notes each dataset that a run reads, in the store, so that a write in any later stage knows of it.
import { isAbsolute } from 'node:path';
import pMap from 'p-map';
import * as z from 'zod';
import { hashJson } from '../src/base/hash.js';
import { inputIdOf } from '../src/config/input-id.js';
import { INPUT_KEYS, OUTPUT_KEYS } from '../src/config/keys.js';
import type { ConfigProperties } from '../src/config/properties.js';
import { connect } from '../src/connectors/connect.js';
import { prefixOf, withoutPassword } from '../src/connectors/dataset-id.js';
import { isGlob } from '../src/connectors/files/file-set.js';
import { findFormat } from '../src/connectors/files/formats.js';
import type { Held } from '../src/connectors/place.js';
import type { RunHeader } from '../src/contracts/activities.js';
import type { ConfigLayers, Task } from '../src/contracts/values.js';
import { locate, unlessRefused, watch, type Read, type Watched } from '../src/outputs/reads.js';
import { componentFor, type Recipe } from '../src/recipe/recipe.js';
import { Catalog } from '../src/registry/catalog.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { workFolder } from '../src/registry/runs.js';
import { READS_AT_ONCE, type Store } from '../src/store/store.js';

interface ReadNote extends Watched {
  execution: string;
  task: Task;
  stage: string;
  /** The config names it as the task's own dataset. */
  isInput: boolean;
  held?: Held;
}

const readNote = z.object({ read: z.custom<ReadNote>() });

/** The stage that reads or writes. */
export interface RunScope {
  store: Store;
  recipe: Recipe;
  /** Reading a key from it does not count as the stage's own reading. */
  config: ConfigProperties;
  run: RunHeader;
  workflowId: string;
  stage: string;
  /** The model that scores. */
  version?: ModelVersion;
}

/** A retraining and a backtest save what scoring does. */
export function savingTask({ kind, task }: RunHeader): Task {
  return kind === 'retrain' || kind === 'backtest' ? 'score' : task;
}

export class RunReads {
  private readonly folder: string;

  constructor(private readonly scope: RunScope) {
    this.folder = `${workFolder(scope.workflowId)}/reads`;
  }

  /** Notes a dataset's version. Call it just before reading the dataset, or before checking a cached read of it. */
  async watch(datasetId: string): Promise<Watched | undefined> {
    const { store, recipe, config, run } = this.scope;
    const catalog = new Catalog(store);
    const task = savingTask(run);
    const key = OUTPUT_KEYS[task];
    const output = (): ReturnType<Catalog['connect']> | undefined => {
      const outputId = key && config.get(key);
      return outputId ? catalog.connect(outputId) : undefined;
    };
    const mayWriteAnywhere = key !== undefined && componentFor(recipe, 'saver', task) !== undefined;
    return unlessRefused(() => watch(catalog.connect(datasetId), { output, mayWriteAnywhere }));
  }

  async note(datasetId: string, watched: Watched | undefined, held?: Held): Promise<void> {
    if (!watched) return;
    const { store, run, stage } = this.scope;
    const { task } = run;
    const isInput = stage === 'load' && datasetId === (await this.inputOf(task));
    const read: ReadNote = { ...watched, execution: run.execution.id, task, stage, isInput, held };
    const key = `${this.folder}/${hashJson([task, stage, withoutPassword(datasetId)])}.json`;
    await store.writeDocument(key, { read });
  }

  /** For text in SQL. Only what looks like a data file or a glob on disk counts. */
  async noteFile(path: string): Promise<void> {
    if (prefixOf(path) !== undefined || !(findFormat(path) ?? isGlob(path))) return;
    await this.note(path, await this.watch(path));
  }

  async noteInput(): Promise<void> {
    const datasetId = await this.inputOf(this.scope.run.task);
    if (datasetId) await this.note(datasetId, await this.watch(datasetId));
  }

  /** A retraining scores its own data unless it is given other. */
  private inputOf(task: Task): Promise<string | undefined> {
    const { config, run } = this.scope;
    const find = (): string | undefined =>
      run.kind === 'retrain' ? (config.get(INPUT_KEYS[task]) ?? inputIdOf(config, 'train')) : inputIdOf(config, task);
    return unlessRefused(() => Promise.resolve(find()));
  }

  /** A workflow ID may be used again. After a reset, the stages before it still count. */
  private async notes(): Promise<ReadNote[]> {
    const { store, run } = this.scope;
    const keys = await store.listDocuments(this.folder);
    const documents = await pMap(keys, (key) => store.readDocument(key, readNote), READS_AT_ONCE);
    const notes = documents.flatMap((document) => document?.read ?? []);
    return notes.filter(({ execution }) => run.execution.wasReset || execution === run.execution.id);
  }

  private useOf(note: ReadNote, all: ReadNote[]): Read['use'] {
    const { run, stage } = this.scope;
    if (note.task === run.task && note.stage === stage) return 'rewritten';
    const loaded = all.filter((other) => other.stage === 'load' && other.task === note.task);
    const isMain = note.isInput || (note.stage === 'load' && loaded.length === 1);
    return isMain ? this.useOfInput(note.task) : 'side';
  }

  private useOfInput(task: Task): Read['use'] {
    return task === savingTask(this.scope.run) ? 'rows' : 'training';
  }

  /** The inputs that the config names, where the run is yet to read them or has left no note. */
  private async unseenInputs(notes: ReadNote[]): Promise<Read[]> {
    const { store, run } = this.scope;
    const tasks: Task[] = run.kind === 'retrain' ? ['train', 'score'] : [run.task];
    const reads: Read[] = [];
    for (const task of tasks.filter((wanted) => !notes.some((note) => note.isInput && note.task === wanted))) {
      const datasetId = await this.inputOf(task);
      const watched = datasetId && (await unlessRefused(() => locate(new Catalog(store).connect(datasetId))));
      if (watched) reads.push({ ...watched, use: this.useOfInput(task) });
    }
    return reads;
  }

  /** Only files on this machine are looked for. A scoring run must not need the way to a training database. */
  private async learnedFrom(): Promise<Read[]> {
    const { store, version } = this.scope;
    if (!version) return [];
    const layers = store.relocate(await store.getValue<ConfigLayers>(version.objects.settings), version.createdAt);
    const datasetId = { ...layers.config, ...layers.overrides }[INPUT_KEYS.train];
    if (typeof datasetId !== 'string') return [];
    const address = (await new Catalog(store).find(datasetId))?.address ?? datasetId;
    // This user may have no right to read it.
    const watched = isAbsolute(address) ? await locate(connect(address)).catch(() => undefined) : undefined;
    return watched ? [{ ...watched, use: 'learned' }] : [];
  }

  async all(): Promise<Read[]> {
    const notes = await this.notes();
    const seen = notes.map((note) => ({ ...note, use: this.useOf(note, notes) }));
    return [...seen, ...(await this.unseenInputs(notes)), ...(await this.learnedFrom())];
  }
}
