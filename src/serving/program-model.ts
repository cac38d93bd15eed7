// One version of a model inside the user's own program.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BraiseError } from '../base/errors.js';
import type { Home } from '../base/home.js';
import { remembered } from '../base/maps.js';
import { once } from '../base/once.js';
import { listNames } from '../base/text.js';
import type { ReadOptions } from '../config/read-options.js';
import type { Row } from '../data/dataframe.js';
import { findField, namesOf, type Field } from '../data/field.js';
import { columnsRead } from '../model/columns-read.js';
import { componentFor } from '../recipe/recipe.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import { chainPredictor } from './chain-predictor.js';
import { openReader } from './open-reader.js';
import { openVersion, type OpenVersion } from './open-version.js';
import type { ScoreRequest } from './requests.js';
import type { Scorer } from './scorer.js';
import type { Answer } from './scoring.js';
import { shapingOf } from './shaping.js';
import { warningsOn } from './value-warnings.js';

const RAW_ROWS_HINT = 'model.predict takes columns as they are after the transformer. For raw rows, use model.score.';

/** `score` takes raw rows, and `predict` rows that have been through the transformer. */
type RowForm = 'raw' | 'transformed';

function rowsOf({ rows, warnings = [] }: Answer): Row[] {
  for (const warning of warnings) process.emitWarning(warning, 'BraiseWarning');
  return rows;
}

export class ProgramModel {
  readonly version: ModelVersion;
  private readonly scorers = new Map<RowForm, Promise<Scorer>>();
  private scratch?: string;
  /** Calls of the scorers take turns. */
  private turn: Promise<unknown> = Promise.resolve();
  private readonly calls = new Set<Promise<unknown>>();

  private constructor(
    private readonly home: Home,
    private readonly store: Store,
    readonly opened: OpenVersion,
  ) {
    this.version = opened.version;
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

  /** What the transformer's recipe says. Undefined where its packages are not installed, which `predict` does not need. */
  private readonly transformerRecipe = once(
    async (): Promise<{ transforms: boolean; options: ReadOptions } | undefined> => {
      const { bundle, session } = this.opened;
      const code = await bundle.forScoring('transformerCode').catch(() => undefined);
      if (!code) return undefined;
      const { options } = await shapingOf(
        code,
        session(),
        await this.store.getValue<Field[]>(this.version.objects.schema),
      );
      return { transforms: componentFor(code.recipe, 'transformer', 'score') !== undefined, options };
    },
  );

  private async readOptions(): Promise<ReadOptions> {
    return (await this.transformerRecipe())?.options ?? {};
  }

  /** A program that only predicts need not load DuckDB, so this waits until it is asked for. */
  private async openScorer(form: RowForm): Promise<Scorer> {
    try {
      const { openScorer } = await import('./open-scorer.js');
      const transformed = form === 'transformed' ? await this.readOptions() : undefined;
      const scratch = mkdtempSync(join(this.scratchFolder(), form));
      return await openScorer(this.home, this.store, this.version, scratch, transformed);
    } catch (error) {
      this.scorers.delete(form);
      throw error;
    }
  }

  /** Opens now what `score` would open later. */
  async prepare(): Promise<void> {
    await this.inTurn('raw', () => Promise.resolve());
  }

  private inTurn<T>(form: RowForm, work: (scorer: Scorer) => Promise<T>): Promise<T> {
    const result = this.turn.then(() => remembered(this.scorers, form, () => this.openScorer(form))).then(work);
    this.turn = result.catch(() => undefined);
    return result;
  }

  async score(request: ScoreRequest): Promise<Row[]> {
    return rowsOf(await this.inTurn('raw', (scorer) => scorer.score(request)));
  }

  private readonly predictor = once(async (): Promise<(rows: readonly Row[]) => Promise<Answer>> => {
    const { version, bundle, model, inputs, session } = this.opened;
    const chain = model.chain(inputs);
    // The empty history says that these rows are all that a model which looks across rows should see.
    if (!chain) return (rows) => this.inTurn('transformed', (scorer) => scorer.score({ rows, history: [] }));
    const stored = { store: this.store, version, bundle };
    const reader = await openReader(stored, session().database, inputs, await this.readOptions());
    const predict = chainPredictor(chain, reader);
    return async (rows) => {
      const scored = await predict(rows);
      return { rows: scored, warnings: warningsOn(rows, { model, inputs }, reader.options.missing) };
    };
  });

  private readonly warnOfOverwritten = once(async (): Promise<void> => {
    const { model, inputs } = this.opened;
    const raw = await this.store.getValue<Field[]>(this.version.objects.schema);
    const read = (model.chain(inputs) ? columnsRead(model, inputs, '') : namesOf(inputs)).filter((name) =>
      findField(raw, name),
    );
    if (read.length === 0 || !(await this.transformerRecipe())?.transforms) return;
    const overwritten = (await this.inTurn('raw', (scorer) => scorer.overwrittenColumns())).filter((name) =>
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
      .then(async () => rowsOf(await (await this.predictor())(rows)));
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
    for (const scorer of this.scorers.values()) await (await scorer).close();
    this.scorers.clear();
    await this.opened.close();
    this.tidy();
    process.off('exit', this.tidy);
    this.scratch = undefined;
  }
}
