// Keeps a write over its own input from losing columns, rows or sheets of it.
import { realpath } from 'node:fs/promises';
import { BraiseError } from '../base/errors.js';
import { listNames, plural } from '../base/text.js';
import { connect } from '../connectors/connect.js';
import type { Reading } from '../connectors/connector.js';
import { addsRows, isPostgres, localPath, withoutPassword } from '../connectors/dataset-id.js';
import { findFormat } from '../connectors/files/formats.js';
import type { Database } from '../data/database.js';
import { findField, namesOf, type Field } from '../data/field.js';
import type { Store } from '../store/store.js';
import { Catalog } from './catalog.js';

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

/** The places of the files in the input's folder or glob. */
async function filesIn(input: string): Promise<(string | undefined)[]> {
  try {
    const files = (await connect(input).files?.()) ?? [];
    return await Promise.all(files.map(placeOf));
  } catch (error) {
    // The ID may mean something only to the recipe's own loader.
    if (error instanceof BraiseError) return [];
    throw error;
  }
}

/** What the table at `output` holds, if `input` reads from it and a write would empty it. */
async function replacedInPostgres(input: string, output: string): Promise<Shape | undefined> {
  if (!isPostgres(input) || !isPostgres(output)) return undefined;
  const { replacedTable } = await import('../connectors/postgres/overlap.js');
  const table = await replacedTable(input, output);
  return table && { fields: table.columns.map((name) => ({ name, type: '' })), rows: table.rows };
}

/** Whether the input is a folder or glob that takes in what has been written to `output`. */
export async function hasJoinedInput(store: Store, input: string, output: string): Promise<boolean> {
  const address = await addressOf(store, input);
  const place = await placeOf(await addressOf(store, output));
  const folder = await placeOf(address.replace(/[^/]*[*?[{].*$/s, ''));
  if (!place || !folder || !place.startsWith(folder)) return false;
  const inside = place.replace(/\/?$/, '/');
  return (await filesIn(address)).some((file) => file === place || file?.startsWith(inside));
}

export class OwnInput {
  private constructor(
    private readonly store: Store,
    private readonly input: string,
    private readonly place: string,
    /** All that the place holds, where it can say. A query or a view may load less than that, or more. */
    private readonly whole?: Shape,
  ) {}

  /** Undefined unless a write to `output` would replace `input`. Throws if it would replace a part of it. */
  static async find(store: Store, input: string, output: string): Promise<OwnInput | undefined> {
    const [address, target] = [await addressOf(store, input), await addressOf(store, output)];
    const whole = await replacedInPostgres(address, target);
    if (whole) return new OwnInput(store, input, withoutPassword(target), whole);
    const place = await placeOf(target);
    if (!place) return undefined;
    const mayBeAmong = !localPath(address) === !localPath(place) && findFormat(place) !== undefined;
    const others = async (): Promise<(string | undefined)[]> => (mayBeAmong ? filesIn(address) : []);
    const files = place === (await placeOf(address)) ? [place] : await others();
    if (!files.includes(place)) return undefined;
    if (files.length > 1)
      throw new BraiseError(
        `${place} is one of the input's ${plural(files.length, 'file')}, and would get the rows of all. It is left as it is. Give --out another place.`,
      );
    return new OwnInput(store, input, place);
  }

  async sheets(database: Database): Promise<string[]> {
    let sheets: string[] = [];
    if (findFormat(this.place)?.family !== 'xlsx') return sheets;
    const reading = connect(this.place).read(database, { noteSheets: (names) => (sheets = names) });
    await reading.catch((error: unknown) => {
      // The sheets are known by then, even if the first is no table.
      if (!(error instanceof BraiseError)) throw error;
    });
    return sheets;
  }

  /** All of its table, whatever the timeframe. */
  async table(database: Database, options: Reading): Promise<Shape> {
    if (this.whole) return this.whole;
    const { layout } = await new Catalog(this.store)
      .connect(this.input)
      .read(database, { ...options, timeframe: undefined });
    return { fields: layout.columns, rows: layout.rows };
  }

  refuseLoss(held: Shape, saved: Shape): void {
    const { fields = [], rows = 0, sheets = [] } = this.whole ?? held;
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
