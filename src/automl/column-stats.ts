import { isMissingWord } from '../connectors/files/text-types.js';
import type { DataFrame } from '../data/dataframe.js';
import { isClock, isNumeric, kindOf, namesOf, type Field } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import type { DatePart } from '../ml/features/date-parts.js';
import { readNumbers, readText } from '../ml/whole-columns.js';
import { spellingOfText, type Counts, type MarkHints, type Spelled } from '../ml/features/spellings.js';

export const SAMPLE_ROWS = 20_000;
/** Up to this many values are read in one go. A query for each column takes minutes on a wide table. */
const CELLS_AT_ONCE = 4_000_000;
const MOST_SORTED_ROWS = 100_000;

/** What a column's values look like. */
export interface ColumnStats {
  field: Field;
  present: number;
  distinct: number;
  /** For numbers: their range, and whether all are whole. */
  min: number;
  max: number;
  whole: boolean;
  /** For text, in a sample: the mean number of words, and how it spells numbers. */
  words: number;
  spelled?: Spelled;
  /** For dates: the parts that are the same in every row. */
  constantParts: DatePart[];
}

export async function sampleOf(data: DataFrame, rows: number): Promise<DataFrame> {
  if (rows <= SAMPLE_ROWS) return data;
  const keys = (await data.schema())
    .filter((field) => !['other', 'vector'].includes(kindOf(field)))
    .map(({ name }) => name);
  return data.randomSplit([SAMPLE_ROWS, rows - SAMPLE_ROWS], 7919, keys)[0];
}

async function textTraits(
  sample: DataFrame,
  name: string,
  hints: MarkHints,
): Promise<Pick<ColumnStats, 'words' | 'spelled'>> {
  const { codes, labels } = await readText(sample, name);
  const all: Counts = labels.map((text) => [text, 0]);
  for (const code of codes) if (code >= 0) all[code][1]++;
  const present = all.filter(([text]) => text !== '');
  const sum = (of: (text: string) => number): number =>
    present.reduce((total, [text, rows]) => total + rows * of(text), 0);
  return {
    words: sum((text) => text.trim().split(/\s+/).length) / sum(() => 1) || 0,
    spelled: spellingOfText(
      present.filter(([text]) => !isMissingWord(text)),
      hints,
    ),
  };
}

const PART_FUNCTIONS = { month: 'month', day: 'day', dayOfWeek: 'isodow', dayOfYear: 'dayofyear', hour: 'hour' };

async function constantParts(data: DataFrame, column: string): Promise<DatePart[]> {
  const tests = Object.entries(PART_FUNCTIONS).map(([part, of]) => {
    const value = `${of}(${column}::TIMESTAMP)`;
    return `min(${value}) = max(${value}) as "${part}"`;
  });
  const [isConstant] = await data.select(...tests).collect<Record<DatePart, boolean>>();
  return (Object.keys(isConstant) as DatePart[]).filter((part) => isConstant[part]);
}

export async function columnStats(
  data: DataFrame,
  sample: DataFrame,
  field: Field,
  hints: MarkHints = {},
): Promise<ColumnStats> {
  const name = quoteName(field.name);
  const value = kindOf(field) === 'float' ? `nullif(${name}::DOUBLE, 'nan')` : name;
  const number = isNumeric(field) ? `${value}::DOUBLE` : '0';
  const [counts] = await data
    .select(
      `count(${value}) as present`,
      `count(distinct ${value}) as "distinct"`,
      `min(${number}) as min`,
      `max(${number}) as max`,
      `bool_and(${number} = floor(${number})) as whole`,
    )
    .collect<Pick<ColumnStats, 'present' | 'distinct' | 'min' | 'max' | 'whole'>>();
  return {
    field,
    ...counts,
    ...(kindOf(field) === 'text' || isClock(field) ? await textTraits(sample, field.name, hints) : { words: 0 }),
    constantParts: kindOf(field) === 'time' ? await constantParts(data, name) : [],
  };
}

/** Undefined where 64-bit floats may have merged whole numbers that differ. */
function numberStats(field: Field, values: Float64Array): ColumnStats | undefined {
  const sorted = values.filter((value) => !Number.isNaN(value)).sort();
  const min = sorted[0];
  const max = sorted[sorted.length - 1];
  if (!(Math.max(-min, max) < Number.MAX_SAFE_INTEGER)) return undefined;
  const distinct = sorted.reduce((count, value, i) => count + Number(value !== sorted[i - 1]), 0);
  return {
    field,
    present: sorted.length,
    distinct,
    min,
    max,
    whole: sorted.every(Number.isInteger),
    words: 0,
    constantParts: [],
  };
}

export async function allColumnStats(
  data: DataFrame,
  sample: DataFrame,
  fields: Field[],
  hints: MarkHints,
): Promise<ColumnStats[]> {
  const rows = await data.count();
  const numeric =
    rows <= MOST_SORTED_ROWS ? fields.filter((field) => ['integer', 'float'].includes(kindOf(field))) : [];
  const known = new Map<Field, ColumnStats | undefined>();
  while (numeric.length > 0) {
    const some = numeric.splice(0, Math.ceil(CELLS_AT_ONCE / rows));
    const columns = await readNumbers(data, namesOf(some));
    some.forEach((field, i) => known.set(field, numberStats(field, columns[i])));
  }
  const all: ColumnStats[] = [];
  for (const field of fields) {
    all.push(known.get(field) ?? (await columnStats(data, sample, field, hints)));
    data.session.progress(all.length / fields.length);
  }
  return all;
}
