import type { DataFrame } from '../data/dataframe.js';
import { isNumeric, kindOf, type Field } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import { numberIn } from '../ml/features/number-parser.js';
import { readText } from '../ml/whole-columns.js';

const SAMPLE_ROWS = 20_000;

/** What a column's values look like. */
export interface ColumnStats {
  field: Field;
  present: number;
  distinct: number;
  /** For numbers: their range, and whether all are whole. */
  min: number;
  max: number;
  whole: boolean;
  /** For text, in a sample: the mean number of words, and the share of values that spell a number. */
  words: number;
  numeric: number;
}

export async function sampleOf(data: DataFrame, rows: number): Promise<DataFrame> {
  if (rows <= SAMPLE_ROWS) return data;
  const keys = (await data.schema())
    .filter((field) => !['other', 'vector'].includes(kindOf(field)))
    .map(({ name }) => name);
  return data.randomSplit([SAMPLE_ROWS, rows - SAMPLE_ROWS], 7919, keys)[0];
}

async function textTraits(sample: DataFrame, name: string): Promise<Pick<ColumnStats, 'words' | 'numeric'>> {
  const { codes, labels } = await readText(sample, name);
  const present = codes.filter((code) => code >= 0 && labels[code] !== '');
  const mean = (of: (text: string) => number): number => {
    const known = labels.map(of);
    return present.reduce((sum, code) => sum + known[code], 0) / present.length || 0;
  };
  return {
    words: mean((text) => text.trim().split(/\s+/).length),
    // A leading zero, or many digits, marks a code.
    numeric: mean((text) => Number(!/^\s*(0\d|\d{16})/.test(text) && !Number.isNaN(numberIn(text)))),
  };
}

export async function columnStats(data: DataFrame, sample: DataFrame, field: Field): Promise<ColumnStats> {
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
    ...(kindOf(field) === 'text' ? await textTraits(sample, field.name) : { words: 0, numeric: 0 }),
  };
}
