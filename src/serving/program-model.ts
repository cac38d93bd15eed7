// One version of a model inside the user's own program.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BraiseError } from '../base/errors.js';
import type { Home } from '../base/home.js';
import { once } from '../base/once.js';
import { listNames } from '../base/text.js';
import type { Row } from '../data/dataframe.js';
import { findField, namesOf, type Field } from '../data/field.js';
import { columnsRead } from '../model/columns-read.js';
import type { Bundle } from '../recipe/bundle.js';
import { loadBundle } from '../recipe/load-bundle.js';
import { componentFor } from '../recipe/recipe.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import { folderOf, openVersion, type OpenVersion } from './open-version.js';
import { chainPredictor, framePredictor, type RowPredictor } from './predictors.js';
import type { ScoreRequest } from './requests.js';
import type { Scorer } from './scorer.js';

const RAW_ROWS_HINT = 'model.predict takes columns as they are after the transformer. For raw rows, use model.score.';

export class ProgramModel {
  readonly version: ModelVersion;
  private readonly predictor: RowPredictor;
  private scorer?: Promise<Scorer>;
  private scratch?: string;
  /** Calls of the scorer take turns. */
  private turn: Promise<unknown> = Promise.resolve();
  private readonly calls = new Set<Promise<unknown>>();

  private constructor(
    private readonly home: Home,
    private readonly store: Store,
    readonly opened: OpenVersion,
  ) {
    const { version, model, inputs, session } = opened;
    const chain = model.chain(inputs);
    this.version = version;
    this.predictor = chain ? chainPredictor(chain) : framePredictor(model, inputs, session());
  }

  static async open(home: Home, store: Store, version: ModelVersion): Promise<ProgramModel> {
    return new ProgramModel(home, store, await openVersion(home, store, version));
  }

  private readonly tidy = (): void => {
    if (this.scratch) rmSync(this.scratch, { recursive: true, force: true });
  };

  private scratchFolder(): string {
    if (!this.scratch) process.once('exit', this.tidy);
    return (this.scratch ??= mkdtempSync(join(tmpdir(), 'braise-')));
  }

  private async hasTransformer(): Promise<boolean> {
    const code = await this.store.getValue<Bundle>(this.version.objects.transformerCode);
    const recipe = await loadBundle(code, folderOf(this.home, this.version), this.scratchFolder());
    return componentFor(recipe, 'transformer', 'score') !== undefined;
  }

  /** A program that only predicts need not load DuckDB, so this waits until it is asked for. */
  private async openScorer(): Promise<Scorer> {
    const { openScorer } = await import('./open-scorer.js');
    return openScorer(this.home, this.store, this.version, this.scratchFolder()).catch((error: unknown) => {
      this.scorer = undefined;
      throw error;
    });
  }

  /** Opens now what `score` would open later. */
  async prepare(): Promise<void> {
    await this.inTurn(() => Promise.resolve());
  }

  private inTurn<T>(work: (scorer: Scorer) => Promise<T>): Promise<T> {
    const result = this.turn.then(() => (this.scorer ??= this.openScorer())).then(work);
    this.turn = result.catch(() => undefined);
    return result;
  }

  async score(request: ScoreRequest): Promise<Row[]> {
    const { rows, warnings = [] } = await this.inTurn((scorer) => scorer.score(request));
    for (const warning of warnings) process.emitWarning(warning, 'BraiseWarning');
    return rows;
  }

  private readonly warnOfOverwritten = once(async (): Promise<void> => {
    const { model, inputs } = this.opened;
    const raw = await this.store.getValue<Field[]>(this.version.objects.schema);
    const read = (model.chain(inputs) ? columnsRead(model, inputs, '') : namesOf(inputs)).filter((name) =>
      findField(raw, name),
    );
    if (read.length === 0 || !(await this.hasTransformer())) return;
    const overwritten = (await this.inTurn((scorer) => scorer.overwrittenColumns())).filter((name) =>
      read.includes(name),
    );
    if (overwritten.length === 0) return;
    process.emitWarning(
      `The transformer of "${this.version.name}" overwrites ${listNames(overwritten)}, which the model reads. ${RAW_ROWS_HINT}`,
      'BraiseWarning',
    );
  });

  predict(rows: readonly Row[]): Promise<Row[]> {
    // The warning is no reason to fail where the transformer's packages are not installed.
    const call = this.warnOfOverwritten()
      .catch(() => undefined)
      .then(() => this.predictor(rows));
    this.calls.add(call);
    return call
      .catch((error: unknown) => {
        if (error instanceof BraiseError) error.message += ` ${RAW_ROWS_HINT}`;
        throw error;
      })
      .finally(() => this.calls.delete(call));
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.calls, this.turn]);
    await (await this.scorer)?.close();
    await this.opened.close();
    this.tidy();
    process.off('exit', this.tidy);
    this.scorer = this.scratch = undefined;
  }
}
