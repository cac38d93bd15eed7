// A label that is written with its unit, such as `$1,692`.
import type { DecimalMark } from '../../../base/amounts.js';
import { BraiseError } from '../../../base/errors.js';
import { shorten } from '../../../base/text.js';
import { isMissingWord } from '../../../connectors/files/text-types.js';
import type { DataFrame } from '../../../data/dataframe.js';
import { isNumeric, kindOf, type Field } from '../../../data/field.js';
import { quoteName } from '../../../data/sql.js';
import { NumberParser, numberReader } from '../../features/number-parser.js';
import { MIN_SHARE, markHints, spellingOfText } from '../../features/spellings.js';
import { readText } from '../../whole-columns.js';

/** How statistical offices mark a value that is not available. */
const NO_VALUE = /^\s*(\.{2,3}|…|:|x|\[[a-z]\])?\s*$/i;

async function spelledIn(data: DataFrame, { name }: Field, decimal?: DecimalMark) {
  const { labels } = await readText(data.select(`${quoteName(name)}::VARCHAR as written`), 'written');
  const texts = labels.filter((text) => !isMissingWord(text) && !NO_VALUE.test(text));
  const hints = markHints(await data.schema(), decimal);
  return {
    texts,
    ...spellingOfText(
      texts.map((text) => [text, 1]),
      hints,
    ),
  };
}

export async function holdsAmounts(data: DataFrame, field: Field): Promise<boolean> {
  if (kindOf(field) !== 'text') return isNumeric(field) && kindOf(field) !== 'boolean';
  const { share, spelling } = await spelledIn(data, field);
  return share >= MIN_SHARE && !spelling.hours;
}

/** The table with numbers in this column. */
export async function withAmounts(data: DataFrame, field: Field, decimal?: DecimalMark): Promise<DataFrame> {
  if (isNumeric(field)) return data;
  const { texts, spelling } = await spelledIn(data, field, decimal);
  const read = numberReader(spelling);
  const unread = texts.find((text) => kindOf(field) !== 'text' || Number.isNaN(read(text)));
  if (unread !== undefined)
    throw new BraiseError(
      `The label "${field.name}" holds "${shorten(unread, 40)}", and only numbers in one unit can be forecast. ` +
        'Mend that value, or if it means a missing one, name it in read.missing.',
    );
  const outputCol = `${field.name} as a number`;
  const parsed = new NumberParser({ inputCol: field.name, outputCol, ...spelling }).transform(data);
  return parsed.withColumn(field.name, quoteName(outputCol)).drop(outputCol);
}
