// Keeps a run that saves over its own input from losing columns, rows or sheets of it.
import { realpath } from 'node:fs/promises';
import { BraiseError } from '../src/base/errors.js';
import { listNames, plural } from '../src/base/text.js';
import { INPUT_KEYS, OUTPUT_KEYS } from '../src/config/keys.js';
import type { ConfigProperties } from '../src/config/properties.js';
import { readOptionsOf } from '../src/config/read-options.js';
import { connect } from '../src/connectors/connect.js';
import { addsRows, localPath, withoutPassword } from '../src/connectors/dataset-id.js';
import { findFormat } from '../src/connectors/files/formats.js';
import type { Checkpoint, Task } from '../src/contracts/values.js';
import type { DataFrame, Session } from '../src/data/dataframe.js';
import { findField, namesOf, type Field } from '../src/data/field.js';
import { componentFor, type Recipe } from '../src/recipe/recipe.js';
import { Catalog } from '../src/registry/catalog.js';
import type { Store } from '../src/store/store.js';

export interface SavingStage {
  store: Store;
  session: Session;
  config: ConfigProperties;
  recipe: Recipe;
  task: Task;
  open(checkpoint: Checkpoint): Promise<DataFrame>;
}

/** What is not known yet is left out. */
export interface Shape {
  fields?: Field[];
  rows?: number;
  sheets?: string[];
}

const addressOf = async (store: Store, datasetId: string): Promise<string> =>
  (await new Catalog(store).find(datasetId))?.address ?? datasetId;

/** The same for each way to name a place. Undefined for a file that is not there, or where a write only adds rows. */
async function placeOf(address: string): Promise<string | undefined> {
  if (addsRows(address)) return undefined;
  const path = localPath(address);
  return path ? realpath(path).catch(() => undefined) : withoutPassword(address);
}

/** The places of the files in the input's folder or glob, if `place` could be among them. */
async function filesOf(input: string, place: string): Promise<(string | undefined)[]> {
  const isSameKind = !localPath(input) === !localPath(place);
  if (!isSameKind || !findFormat(place)) return [];
  try {
    const files = (await connect(input).files?.()) ?? [];
    return await Promise.all(files.map(placeOf));
  } catch (error) {
    // The ID may mean something only to the recipe's own loader.
    if (error instanceof BraiseError) return [];
    throw error;
  }
}

export class InPlace {
  private constructor(
    private readonly stage: SavingStage,
    private readonly input: string,
    private readonly place: string,
  ) {}

  /** Undefined unless a write to `output` would replace the run's input. Throws if it would replace a part of it. */
  static async of(stage: SavingStage, output: string): Promise<InPlace | undefined> {
    const { config, store, task } = stage;
    const input = config.get(INPUT_KEYS[task]) ?? config.get('datasetId');
    const place = await placeOf(await addressOf(store, output));
    if (!input || !place) return undefined;
    const address = await addressOf(store, input);
    const files = place === (await placeOf(address)) ? [place] : await filesOf(address, place);
    if (!files.includes(place)) return undefined;
    if (files.length > 1)
      throw new BraiseError(
        `${place} is one of the input's ${plural(files.length, 'file')}, and would get the rows of all. It is left as it is. Give --out another place.`,
      );
    return new InPlace(stage, input, place);
  }

  /** Before `save`. Where a recipe's own saver writes is not known until it does. */
  static async ahead(stage: SavingStage): Promise<InPlace | undefined> {
    const { config, recipe, task } = stage;
    const output = componentFor(recipe, 'saver', task) ? undefined : config.get(OUTPUT_KEYS[task]!);
    return output ? InPlace.of(stage, output) : undefined;
  }

  /** What the input holds. */
  async held(loaded: Checkpoint): Promise<Shape> {
    return { ...(await this.table(loaded)), sheets: await this.sheets() };
  }

  private async sheets(): Promise<string[]> {
    let sheets: string[] = [];
    if (findFormat(this.place)?.family !== 'xlsx') return sheets;
    const reading = connect(this.place).read(this.stage.session.database, { noteSheets: (names) => (sheets = names) });
    await reading.catch((error: unknown) => {
      // The sheets are known by then, even if the first is no table.
      if (!(error instanceof BraiseError)) throw error;
    });
    return sheets;
  }

  /** A recipe's own loader, or a timeframe, may have left some of it out of `loaded`. */
  private async table(loaded: Checkpoint): Promise<Shape> {
    const { config, recipe, session, store, task } = this.stage;
    const { timeframe, ...options } = readOptionsOf(config);
    const fields = await (await this.stage.open(loaded)).schema();
    const asLoaded = { fields, rows: loaded.rows };
    if (!timeframe && !componentFor(recipe, 'loader', task)) return asLoaded;
    const reading = new Catalog(store).connect(this.input).read(session.database, { ...options, expected: fields });
    return reading.then(
      ({ layout }) => ({ fields: layout.columns, rows: layout.rows }),
      // Only the loader knows how to read it.
      () => asLoaded,
    );
  }

  refuseLoss({ fields = [], rows = 0, sheets = [] }: Shape, saved: Shape): void {
    const columns = namesOf(fields).filter((name) => !findField(saved.fields ?? fields, name));
    const lostRows = rows - (saved.rows ?? rows);
    const losses = [
      columns.length > 0 && `the ${columns.length > 1 ? 'columns' : 'column'} ${listNames(columns, 5)}`,
      lostRows > 0 && plural(lostRows, 'row'),
      sheets.length > 1 && `all but one of the sheets ${listNames(sheets, 5)}`,
    ].filter(Boolean);
    if (losses.length === 0) return;
    throw new BraiseError(
      `${this.place} is the input too, and saving over it would lose ${losses.join(' and ')}. It is left as it is. Give --out another place.`,
    );
  }
}
