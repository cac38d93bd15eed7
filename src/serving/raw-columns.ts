// A column of raw values, as the type that it had in training.
import type { DecimalMark } from '../base/amounts.js';
import { remembered } from '../base/maps.js';
import type { ReadOptions } from '../config/read-options.js';
import { DECIMAL_COMMA } from '../connectors/files/number-types.js';
import { isMissingWord } from '../connectors/files/text-types.js';
import type { Database } from '../data/database.js';
import type { Row } from '../data/dataframe.js';
import { isNumeric, kindOf, type Field } from '../data/field.js';
import { quoteName, quoteText } from '../data/sql.js';
import { itemsOf, membersOf } from '../data/type-names.js';
import { formatJson } from './json.js';
import { isPlainFormat, textOf, valueReader, type Scalar, type ValueReader } from './raw-values.js';
import { valueIn } from './row-columns.js';

/** A value as text that DuckDB casts without doubt, or a list or struct of those. */
export type Cell = string | null | Cell[] | { [member: string]: Cell };

export interface RawColumn {
  /** The trained type, or a wider one where that would lose a value: 2.5 among whole numbers, or a time among dates. */
  type: string;
  cells: Cell[];
}

/** The value at position `at` is not what the column held in training. */
export class Misfit extends Error {
  constructor(
    readonly at: number,
    readonly expected: string,
  ) {
    super(expected);
  }
}

const WIDER_TYPES = ['BIGINT', 'HUGEINT', 'DOUBLE', 'TIMESTAMP'];

export const isBlank = (value: unknown): boolean => value === null || value === undefined || Number.isNaN(value);
export const isNested = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !(value instanceof Date);
export const isRow = (value: unknown): value is Row => isNested(value) && !listIn(value);

function listIn(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  return ArrayBuffer.isView(value) ? Array.from(value as unknown as ArrayLike<unknown>) : undefined;
}

export function asTextColumn(values: unknown[]): RawColumn {
  const cellOf = (value: unknown): string => textOf(isNested(value) ? formatJson(value) : (value as Scalar));
  return { type: 'VARCHAR', cells: values.map((value) => (isBlank(value) ? null : cellOf(value))) };
}

/** SQL for the value that a cell's text stands for. */
export function castCell(text: string, type: string): string {
  return itemsOf(type) || /^(STRUCT|MAP|UNION)\(/.test(type) ? `${text}::JSON::${type}` : `${text}::${type}`;
}

type ReadMethod = (values: unknown[]) => RawColumn | Promise<RawColumn>;

export class ColumnReader {
  private readonly methods = new WeakMap<Field, ReadMethod>();
  private readonly readers = new Map<string, ValueReader>();
  private readonly mark?: DecimalMark;

  constructor(
    private readonly database: Database,
    trained: Field[],
    private readonly options: ReadOptions,
    private readonly flags: Field[],
  ) {
    const showsPoint = (field: Field): boolean =>
      kindOf(field) === 'float' || (kindOf(field) === 'integer' && !!field.format);
    this.mark = options.decimal;
    if (trained.some(({ format }) => format === DECIMAL_COMMA)) this.mark ??= ',';
    if (trained.some(showsPoint)) this.mark ??= '.';
  }

  /** Most columns need no query, and so no promise. @throws Misfit */
  read(values: unknown[], field: Field): RawColumn | Promise<RawColumn> {
    return remembered(this.methods, field, () => this.methodFor(field))(values);
  }

  private methodFor(field: Field): ReadMethod {
    const { type, format } = field;
    const kind = kindOf(field);
    if (kind === 'time' && format && !isPlainFormat(format))
      return (values) => this.readOddDates(values, field, format);
    if (type === 'VARCHAR' || isNumeric(field) || kind === 'time') return (values) => this.readScalars(values, field);
    const items = itemsOf(type);
    if (items) return (values) => this.readLists(values, items);
    const members = membersOf(type);
    return (values) => (members ? this.readStructs(values, type, members) : this.readByEngine(values, type));
  }

  private readerOf(field: Field): ValueReader {
    const key = `${field.type} ${field.format}`;
    const formatMark = field.format === DECIMAL_COMMA ? ',' : '.';
    return remembered(this.readers, key, () => valueReader(field, field.format ? formatMark : this.mark));
  }

  private readScalars(values: unknown[], field: Field): RawColumn {
    const { missing = [] } = this.options;
    const readValue = this.readerOf(field);
    let { type } = field;
    const cells = values.map((value, at) => {
      if (isBlank(value)) return null;
      if (isNested(value)) throw new Misfit(at, 'a single value');
      if (missing.length > 0 && missing.includes(textOf(value as Scalar))) return null;
      if (typeof value === 'string' && field.type !== 'VARCHAR' && isMissingWord(value)) return null;
      const read = readValue(
        typeof value === 'boolean' && this.flags.includes(field) ? Number(value) : (value as Scalar),
      );
      // A run may blank a bad date, with a warning. An answer has no place for one.
      if ('misfit' in read) throw new Misfit(at, read.misfit);
      if (read.wider && (type === field.type || WIDER_TYPES.indexOf(read.wider) > WIDER_TYPES.indexOf(type)))
        type = read.wider;
      return read.text;
    });
    return { type, cells };
  }

  /** What SQL on `cell` gives for each of the texts, as text. */
  private async mapByEngine(cells: Cell[], expression: string): Promise<(string | null)[]> {
    const texts = `select unnest(from_json(${quoteText(JSON.stringify(cells))}, '["VARCHAR"]')) as cell`;
    return (await this.database.textRows(`select try(${expression})::VARCHAR from (${texts})`)).flat();
  }

  /** Reads dates in a format that only DuckDB can read. */
  private async readOddDates(values: unknown[], field: Field, format: string): Promise<RawColumn> {
    const parse = `strptime(trim(cell), ${quoteText(format)})::TIMESTAMP`;
    const times = await this.mapByEngine(asTextColumn(values).cells, parse);
    return this.readScalars(
      values.map((value, at) => times[at] ?? value),
      field,
    );
  }

  private async readByEngine(values: unknown[], type: string): Promise<RawColumn> {
    const { cells } = asTextColumn(values.map((value) => (value === '' ? null : value)));
    const cast = await this.mapByEngine(cells, castCell('cell', type));
    const at = cells.findIndex((cell, i) => cell !== null && cast[i] === null);
    if (at < 0) return { type, cells };
    if (type.startsWith('ENUM')) return { type: 'VARCHAR', cells };
    throw new Misfit(at, `a value of the type ${type}`);
  }

  private async readLists(values: unknown[], items: { type: string; size?: number }): Promise<RawColumn> {
    const lists = values.map((value, at) => {
      const list = listIn(value);
      if (isBlank(value) || (list && list.length === (items.size ?? list.length))) return list;
      throw new Misfit(at, items.size ? `an array of ${items.size} values` : 'an array');
    });
    try {
      const read = await this.read(
        lists.flatMap((list) => list ?? []),
        { name: '', type: items.type },
      );
      let end = 0;
      const cells = lists.map((list) => (list ? read.cells.slice(end, (end += list.length)) : null));
      return { type: `${read.type}[${items.size ?? ''}]`, cells };
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      const owners = lists.flatMap((list, at) => list?.map(() => at) ?? []);
      throw new Misfit(owners[error.at], `an array in which each item is ${error.expected}`);
    }
  }

  private async readStructs(values: unknown[], type: string, members: Field[]): Promise<RawColumn> {
    const odd = values.findIndex((value) => !isBlank(value) && !isRow(value));
    if (odd >= 0) throw new Misfit(odd, 'an object');
    const columns: RawColumn[] = [];
    for (const member of members) {
      try {
        const memberValues = values.map((value) => (isRow(value) ? valueIn(value, member.name) : null));
        columns.push(await this.read(memberValues, member));
      } catch (error) {
        throw error instanceof Misfit
          ? new Misfit(error.at, `an object whose "${member.name}" is ${error.expected}`)
          : error;
      }
    }
    const cells = values.map((value, at) =>
      isRow(value) ? Object.fromEntries(members.map(({ name }, i) => [name, columns[i].cells[at]])) : null,
    );
    const isAsTrained = members.every((member, i) => member.type === columns[i].type);
    const widened = members.map(({ name }, i) => `${quoteName(name)} ${columns[i].type}`);
    return { type: isAsTrained ? type : `STRUCT(${widened.join(', ')})`, cells };
  }

  /** Reads a column that training did not have, as the first type that holds its values. */
  async guess(values: unknown[]): Promise<RawColumn> {
    const present = values.filter((value) => !isBlank(value));
    if (present.length === 0) return asTextColumn(values);
    if (present.every(isNested)) return { ...asTextColumn(values), type: 'JSON' };
    const types = present.every((value) => typeof value === 'boolean') ? ['BOOLEAN'] : ['BIGINT', 'DATE'];
    for (const type of types) {
      try {
        const column = await this.read(values, { name: '', type });
        if (column.cells.filter((cell) => cell !== null).length === present.length) return column;
      } catch (error) {
        if (!(error instanceof Misfit)) throw error;
      }
    }
    return asTextColumn(values);
  }
}
