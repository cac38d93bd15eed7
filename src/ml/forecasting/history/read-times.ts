// The time of each row, from a column of dates, numbers or labels, or from several such as a year and a month.
import { BraiseError } from '../../../base/errors.js';
import { listNames, shorten } from '../../../base/text.js';
import type { DataFrame } from '../../../data/dataframe.js';
import { findField, isClock, kindOf, namesOf, requireFields, type Field } from '../../../data/field.js';
import { quoteName, quoteText } from '../../../data/sql.js';
import { readText } from '../../whole-columns.js';
import type { Calendar } from '../calendar.js';
import { COLUMN_BREAK, labelReader, type LabelForm } from '../period-labels.js';
import { findLabelForm, fitOf } from './find-label-form.js';

/** What kind of times a table has: plain numbers, labels of a form, or else dates. */
export type TimeStyle = Partial<Pick<Calendar, 'unit' | 'written'>>;

/** A year and then its quarter, its month or week, or its month and day. */
const PACKED_DATE = /^(19|20)\d\d([1-4]|[0-4]\d|5[0-3]|(0\d|1[0-2])[0-3]\d(\d\d)?)$/;

/** Such as `*` or `(p)`, for provisional. */
const FOOTNOTE_MARK = String.raw`(\*+|\([a-zA-Z]\)|\[[a-zA-Z]\]| [pre])\s*$`;

/** A name with commas is that of several columns, unless one column has it. */
export function namedFields(fields: Field[], names: string): Field[] {
  const parts = findField(fields, names) ? [names] : names.split(',').map((name) => name.trim());
  return requireFields(fields, parts, 'The forecast');
}

export const holdsDates = (fields: Field[]): boolean => fields.length === 1 && kindOf(fields[0]) === 'time';

/** SQL for a row's label. Null if a part is blank. */
export function labelSql(fields: Field[]): string {
  const textOf = (field: Field): string => {
    const column = quoteName(field.name);
    if (kindOf(field) === 'time') return `${column}::DATE::VARCHAR`;
    const text = `nullif(trim(regexp_replace(${column}::VARCHAR, '${FOOTNOTE_MARK}', '')), '')`;
    return kindOf(field) === 'float' ? String.raw`regexp_replace(${text}, '\.0+$', '')` : text;
  };
  return fields.map(textOf).join(` || ${quoteText(COLUMN_BREAK)} || `);
}

export function unreadTime(fields: Field[], label: string): BraiseError {
  const remedy = fields.length === 1 && isClock(fields[0]) ? 'Name its date too, as in --time date,hour. ' : '';
  return new BraiseError(
    `The time in ${listNames(namesOf(fields))} cannot be read from "${shorten(label.replaceAll(COLUMN_BREAK, ' '), 40)}". ${remedy}` +
      'Write all times in one way and with their year, as in 2024-07-31, 2024-07, 2024Q3 or 2024-W05, or set dateFormat. ' +
      'Of several time columns, name the year or the date first.',
  );
}

const hasPart = ({ tokens }: LabelForm, ...parts: string[]): boolean =>
  tokens.some((token) => 'part' in token && parts.includes(token.part));

/** Whole numbers count periods, unless they pack a date as `202407` does. */
function styleOfNumbers(labels: string[], fields: Field[]): TimeStyle {
  const form = findLabelForm(labels, namesOf(fields));
  const readsAll = form !== undefined && labels.map(labelReader(form)).every(Number.isFinite);
  if (!labels.every((label) => PACKED_DATE.test(label)))
    return readsAll && fitOf(labelReader(form), labels) > fitOf(Number, labels)
      ? { written: form }
      : { unit: 'number' };
  // Years of thirteen periods would pass for the first weeks of each year.
  const years = new Set(labels.map((label) => label.slice(0, 4)));
  const endsEarly = years.size > 1 && labels.every((label) => Number(label.slice(4)) <= 13);
  if (readsAll && !(endsEarly && hasPart(form, 'week', 'sundayWeek'))) return { written: form };
  throw new BraiseError(
    `The times in "${fields[0].name}", such as ${labels[0]}, look like dates that are written as numbers, but fit no calendar. ` +
      'Write each as the date of its period, or number the periods from 1.',
  );
}

function styleOf(labels: string[], fields: Field[], trained?: TimeStyle): TimeStyle {
  if (trained?.unit === 'number') return { unit: 'number' };
  const { written } = trained ?? {};
  if (written && labels.map(labelReader(written)).filter(Number.isFinite).length > labels.length / 2)
    return { written };
  if (labels.every((label) => /^-?\d+$/.test(label))) return styleOfNumbers(labels, fields);
  const form = findLabelForm(labels, namesOf(fields));
  if (form) return { written: form };
  throw unreadTime(fields, labels.find((label) => !/^-?\d+$/.test(label)) ?? '');
}

export interface Labelled {
  style: TimeStyle;
  /** The distinct labels, and the time of each. That is NaN for one that cannot be read. */
  labels: string[];
  times: number[];
  /** Each row's position among the labels, or -1. */
  codes: Int32Array;
}

/** For time columns that hold no dates. Only the rows for which `counts` holds decide how they are read. */
export async function readLabels(
  data: DataFrame,
  fields: Field[],
  { trained, counts = () => true }: { trained?: TimeStyle; counts?: (row: number) => boolean } = {},
): Promise<Labelled> {
  const { labels, codes } = await readText(data.select(`${labelSql(fields)} as label`), 'label');
  // As a number, October's 1973.10 has lost its last digit.
  const hasHundredths =
    fields.length === 1 && kindOf(fields[0]) === 'float' && labels.some((label) => /\.\d\d$/.test(label));
  const whole = hasHundredths ? labels.map((label) => label.replace(/\.\d$/, '$&0')) : labels;
  const deciding = [...new Set(codes.filter((code, row) => code >= 0 && counts(row)))].map((code) => whole[code]);
  const style = deciding.length > 0 ? styleOf(deciding, fields, trained) : { unit: 'number' as const };
  const read = style.written ? labelReader(style.written) : (label: string) => (/^-?\d+$/.test(label) ? +label : NaN);
  return { style, labels, times: whole.map(read), codes };
}
