// The rows of one request, as a table with the columns and types of training.
import { BraiseError } from '../base/errors.js';
import { remembered } from '../base/maps.js';
import { formatCount, shorten } from '../base/text.js';
import type { ReadOptions } from '../config/read-options.js';
import { MAX_COLUMNS } from '../connectors/files/limits.js';
import { tenantKey } from '../connectors/files/tenant.js';
import type { Database } from '../data/database.js';
import type { Row } from '../data/dataframe.js';
import { findField, foldName, namesOf, type Field } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import type { Profile } from '../model/profile.js';
import { flagsAmong } from './flags.js';
import { formatJson } from './json.js';
import {
  ColumnReader,
  Misfit,
  asTextColumn,
  castCell,
  isNested,
  isRow,
  type Cell,
  type RawColumn,
} from './raw-columns.js';

/** Rows that each have keys of their own make a table far larger than their text. */
const MAX_CELLS = 20_000_000;

export interface RawTable {
  /** The columns that some row has: those of training in their order, and then any others. */
  fields: Field[];
  /** Tables with one signature have the same fields. */
  signature: string;
  /** For each field, the values as they were given. */
  given: unknown[][];
  /** For each row, its values as `cellsQuery` takes them. */
  cells: Cell[][];
  /** How many of the first rows are history. */
  history: number;
  /** Columns that stayed text, as in a file, because of a value that does not fit. That is a fault only where it matters. */
  misfits: { column: string; error: BraiseError; isNested: boolean }[];
}

export function rowName(at: number, history: number): string {
  return at < history ? `Row ${at + 1} of the history` : `Row ${at - history + 1}`;
}

/** A query for the rows in `json`, which is SQL for the text of a table's `cells`. */
export function cellsQuery(fields: Field[], json: string): string {
  const selection = fields.map(({ name, type }, i) => `${castCell(`cells[${i + 1}]`, type)} as ${quoteName(name)}`);
  return `select ${selection.join(', ')} from (select unnest(from_json(${json}, '[["VARCHAR"]]')) as cells)`;
}

export class TableReader {
  private readonly loadedColumns: ColumnReader;
  private readonly madeColumns: ColumnReader;
  private readonly positions: Map<string, number>;
  private readonly madeNames: Set<string>;

  /** `loaded` are the columns before the transformer, where `trained` are those after it. */
  constructor(
    database: Database,
    private readonly trained: Field[],
    readonly options: ReadOptions,
    readonly profile?: Profile,
    loaded = trained,
  ) {
    this.loadedColumns = new ColumnReader(database, loaded, options, flagsAmong(trained, profile));
    // A file's word for a blank, such as -1, is an ordinary value in a column that the transformer made.
    this.madeColumns = new ColumnReader(database, loaded, { ...options, missing: [] }, []);
    this.madeNames = new Set(namesOf(trained).filter((name) => !findField(loaded, name)));
    this.positions = new Map(trained.map(({ name }, i) => [name, i]));
  }

  /** Puts the members of an XDM tenant's object in its place, as reading a file does. */
  private flatten(row: Row): Row {
    const { tenantId } = this.options;
    const key = tenantId && [tenantId, tenantKey(tenantId)].find((each) => isRow(row[each]));
    if (!key) return row;
    const { [key]: tenant, ...others } = row;
    const members = Object.entries(tenant as Row).map(([name, value]): [string, unknown] => {
      const long = `${key}.${name}`;
      return [Object.hasOwn(others, name) || findField(this.trained, long) ? long : name, value];
    });
    return { ...others, ...Object.fromEntries(members) };
  }

  /** Each column's values, by the name that it had in training if it had one. */
  private gather(rows: readonly Row[], history: number): Map<string, unknown[]> {
    const columns = new Map<string, unknown[]>();
    const others = new Map<string, string>();
    const nameOf = (key: string): string => {
      const name =
        key
          .replace(/[\0\p{Surrogate}]/gu, '')
          .trim()
          .normalize() || 'column';
      return remembered(others, foldName(name), () => findField(this.trained, name)?.name ?? name);
    };
    rows.forEach((row, at) => {
      for (const [key, value] of Object.entries(this.flatten(row))) {
        if (value === undefined) continue;
        const name = this.positions.has(key) ? key : nameOf(key);
        let values = columns.get(name);
        if (!values) columns.set(name, (values = []));
        if (values[at] !== undefined)
          throw new BraiseError(
            `${rowName(at, history)} has the column "${name}" twice, spelled in two ways. Keep one.`,
          );
        values[at] = value;
      }
      if (columns.size > MAX_COLUMNS || columns.size * rows.length > MAX_CELLS)
        throw new BraiseError(
          `The rows have ${formatCount(columns.size)} columns or more, which is too many. Send only those that the model needs.`,
        );
    });
    return columns;
  }

  private trainedField(name: string): Field | undefined {
    const position = this.positions.get(name);
    return position === undefined ? undefined : this.trained[position];
  }

  /** One column's values, in the type that it had in training. With a `misfit` they stay text. */
  async readColumn(
    name: string,
    values: unknown[],
    history = 0,
  ): Promise<{ column: RawColumn; misfit?: RawTable['misfits'][number] }> {
    const trained = this.trainedField(name);
    const reader = this.madeNames.has(name) ? this.madeColumns : this.loadedColumns;
    try {
      const reading = trained ? reader.read(values, trained) : reader.guess(values);
      return { column: reading instanceof Promise ? await reading : reading };
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      const misfit = misfitOf(name, values[error.at], rowName(error.at, history), error.expected);
      return { column: asTextColumn(values), misfit };
    }
  }

  async read(rows: readonly Row[], history = 0): Promise<RawTable> {
    const gathered = this.gather(rows, history);
    const rank = (name: string): number => this.positions.get(name) ?? this.trained.length;
    const columns = [...gathered].sort(([a], [b]) => rank(a) - rank(b));
    const table: RawTable = { fields: [], signature: '', given: [], cells: rows.map(() => []), history, misfits: [] };
    for (const [name, sparse] of columns) {
      const values = rows.map((_, at) => sparse[at] ?? null);
      const trained = this.trainedField(name);
      const { column, misfit } = await this.readColumn(name, values, history);
      if (misfit) table.misfits.push(misfit);
      const { type, cells } = column;
      const isAsTrained = trained?.type === type;
      table.fields.push(isAsTrained ? trained : { name, type });
      table.signature += isAsTrained ? `${rank(name)},` : JSON.stringify([name, type]);
      table.given.push(values);
      cells.forEach((cell, at) => table.cells[at].push(cell));
    }
    return table;
  }

  /**
   * Several requests' rows as one table, which is quicker than a table for each. Undefined unless each would be read just so
   * alone: all rows have the same columns, and every value is of the type that its column had in training.
   */
  async readTogether(rows: readonly Row[]): Promise<RawTable | undefined> {
    const keys = Object.keys(rows.at(0) ?? {});
    const isAlike = (row: Row): boolean =>
      Object.keys(row).length === keys.length && keys.every((key) => row[key] !== undefined);
    if (keys.length === 0 || !keys.every((key) => this.positions.has(key)) || !rows.every(isAlike)) return undefined;
    const table = await this.read(rows).catch(() => undefined);
    const isAsTrained = table?.fields.every((field) => this.trained.includes(field));
    return isAsTrained && table?.misfits.length === 0 ? table : undefined;
  }
}

function misfitOf(column: string, value: unknown, row: string, expected: string): RawTable['misfits'][number] {
  const message = `${row} has ${shorten(formatJson(value), 80)} in the column "${column}", where the model needs ${expected}. Correct it, or give null for a blank.`;
  return { column, error: new BraiseError(message), isNested: isNested(value) };
}
