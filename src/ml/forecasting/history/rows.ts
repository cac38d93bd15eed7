// A table's rows as arrays, and which of them belong to each series.
import { BraiseError } from '../../../base/errors.js';
import { remembered } from '../../../base/maps.js';
import { compareText, listNames, plural } from '../../../base/text.js';
import type { NumberColumn, TextColumn } from '../../../data/columns.js';
import type { DataFrame } from '../../../data/dataframe.js';
import { isNumeric, kindOf, namesOf, type Field } from '../../../data/field.js';
import { quoteName } from '../../../data/sql.js';
import { concat, joinText } from '../../whole-columns.js';
import { COLUMN_BREAK } from '../period-labels.js';
import { nameOf, type Covariate, type Series } from '../series.js';
import { holdsDates, readLabels, unreadTime, type TimeStyle } from './read-times.js';

/** Statistical offices put a year's figure, and its quarters', among the months. */
const WHOLE_YEAR = /^\d{4}(\W*(M13|annual\b.*|year|total|average))?$/i;
const QUARTER = /^\d{4}\W*Q[1-4]$/i;

export type Values = Covariate & { values: Float64Array };

/** A series' rows, by time. */
export type Group = Pick<Series, 'key'> & { rows: number[] };

/** The steps that tidy a history change this in place. */
export interface Rows {
  groups: Group[];
  times: Float64Array;
  labels: Float64Array;
  style: TimeStyle;
  /** What was left out, in words. */
  setAside: string[];
  hasRepeatedHours?: boolean;
}

export interface Roles {
  label: Field;
  time: Field[];
  keys: Field[];
}

/** A column is read as text, unless its SQL is given. */
async function readSelection(data: DataFrame, columns: { name: string; number?: string }[]): Promise<Values[]> {
  if (columns.length === 0) return [];
  const selected = data.select(
    ...columns.map(({ name, number }, i) => `${number ?? `${quoteName(name)}::VARCHAR`} as c${i}`),
  );
  const parts = columns.map((): unknown[] => []);
  const requests = columns.map(({ number }, i) => ({
    name: `c${i}`,
    as: number ? ('number' as const) : ('text' as const),
  }));
  for await (const batch of selected.columnBatches(requests))
    batch.columns.forEach((column, i) => parts[i].push(column));
  return columns.map(({ name, number }, i) => {
    if (number)
      return {
        name,
        values: concat(
          Float64Array,
          (parts[i] as NumberColumn[]).map(({ values }) => values),
        ),
      };
    const { codes, labels } = joinText(parts[i] as TextColumn[]);
    return { name, labels, values: new Float64Array(codes).map((code) => (code < 0 ? NaN : code)) };
  });
}

export function readColumns(data: DataFrame, fields: Field[]): Promise<Values[]> {
  const isNumber = (field: Field): boolean => isNumeric(field) || kindOf(field) === 'time';
  return readSelection(
    data,
    fields.map((field) => ({ name: field.name, number: isNumber(field) ? quoteName(field.name) : undefined })),
  );
}

async function readTimes(data: DataFrame, fields: Field[], values: Float64Array, trained?: TimeStyle) {
  if (holdsDates(fields))
    return { style: {}, times: (await readColumns(data, fields))[0].values, setAside: [] as string[] };
  const counts = (row: number): boolean => !Number.isNaN(values[row]);
  const { style, labels, times, codes } = await readLabels(data, fields, { trained, counts });
  const isUnread = (row: number): boolean => codes[row] >= 0 && Number.isNaN(times[codes[row]]) && counts(row);
  const unread = [...codes.keys()].filter(isUnread);
  const labelAt = (row: number): string => labels[codes[row]].replaceAll(COLUMN_BREAK, ' ');
  const isMonthly = labels.some((label, i) => !Number.isNaN(times[i]) && !/q/i.test(label));
  const faulty = unread.find((row) => !WHOLE_YEAR.test(labelAt(row)) && !(isMonthly && QUARTER.test(labelAt(row))));
  if (faulty !== undefined) throw unreadTime(fields, labelAt(faulty));
  for (const row of unread) values[row] = NaN;
  const setAside = unread
    .slice(0, 1)
    .map((row) => `Set aside ${plural(unread.length, 'row')} of longer periods, such as "${labelAt(row)}".`);
  return { style, times: Float64Array.from(codes, (code) => times[code] ?? NaN), setAside };
}

/** Each series' rows by time, and the series by name, so that the table's order changes nothing. */
function groupRows(keys: Values[], times: Float64Array): Group[] {
  const groups = new Map<string, Group>();
  times.forEach((time, row) => {
    if (!Number.isFinite(time)) return;
    const id = keys.map(({ values }) => values[row]).join();
    const newGroup = (): Group => ({ key: keys.map(({ labels, values }) => labels?.[values[row]] ?? null), rows: [] });
    remembered(groups, id, newGroup).rows.push(row);
  });
  for (const { rows } of groups.values()) rows.sort((a, b) => times[a] - times[b]);
  const byName = (a: string, b: string): number => Number(a) - Number(b) || compareText(a, b);
  const areNumbers = [...groups.values()].every((group) => Number.isFinite(Number(nameOf(group))));
  return [...groups.values()].sort((a, b) => (areNumbers ? byName : compareText)(nameOf(a), nameOf(b)));
}

/** A row without a time is in no series. With neither a time nor a label, it is a note or an empty line. */
export async function readRows(data: DataFrame, { label, time, keys }: Roles, trained?: TimeStyle): Promise<Rows> {
  const labels = (await readColumns(data, [label]))[0].values;
  if (labels.some((value) => Math.abs(value) === Infinity))
    throw new BraiseError(
      `The label "${label.name}" has an infinite value. Blank it, or filter it out in a transformer.`,
    );
  const { style, times, setAside } = await readTimes(data, time, labels, trained);
  const timeless = labels.filter((value, row) => !Number.isNaN(value) && !Number.isFinite(times[row])).length;
  const which = `${plural(timeless, 'row')} with a label but no time in ${listNames(namesOf(time))}`;
  if (timeless > Math.max(1, labels.length / 100))
    throw new BraiseError(`There are ${which}. Give them one, or filter them out in a transformer.`);
  const groups = groupRows(await readSelection(data, keys), times);
  if (timeless > 0) setAside.push(`Set aside ${which}.`);
  return { groups, times, labels, style, setAside };
}

/** As in ` of the series "north"`, and empty for the only one. */
export const whose = (group: Pick<Series, 'key'>): string =>
  group.key.length > 0 ? ` of the series "${nameOf(group)}"` : '';
