// From a table's rows, in any order, to series.
import { BraiseError } from '../../base/errors.js';
import { remembered } from '../../base/maps.js';
import { compareText, formatCount, listNames } from '../../base/text.js';
import type { NumberColumn, TextColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isClock, isNumeric, kindOf, namesOf, requireFields, type Field } from '../../data/field.js';
import { sql } from '../../data/sql.js';
import { concat, joinText } from '../whole-columns.js';
import { describeCalendar, describeTime, findCalendar, followClocks, periodAt, type Calendar } from './calendar.js';
import { nameOf, type Covariate, type ForecastTask, type Panel, type Series } from './series.js';

/** A series that is longer than this, gaps included, has a wrong time in it. */
const MOST_PERIODS = 5_000_000;

type Values = Covariate & { values: Float64Array };
type Group = Pick<Series, 'key'> & { rows: number[] };

/** What a trained model insists on. */
export interface Trained {
  calendar: Calendar;
  traits: string[];
}

async function readColumns(data: DataFrame, fields: Field[], asText: boolean): Promise<Values[]> {
  if (fields.length === 0) return [];
  const isText = fields.map((field) => asText || !(isNumeric(field) || kindOf(field) === 'time'));
  const selected = data.select(
    ...fields.map(({ name }, i) => {
      const value = isText[i] ? sql`${sql.column(name)}::VARCHAR` : sql`${sql.column(name)}`;
      return sql`${value} as ${sql.column(`c${i}`)}`;
    }),
  );
  const parts = fields.map((): unknown[] => []);
  const requests = fields.map((_, i) => ({ name: `c${i}`, as: isText[i] ? ('text' as const) : ('number' as const) }));
  for await (const { columns } of selected.columnBatches(requests))
    columns.forEach((column, i) => parts[i].push(column));
  return fields.map(({ name }, i) => {
    if (!isText[i])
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

/** Each series' rows by time, and the series by name, so that the table's order changes nothing. */
function groupRows(keys: Values[], times: Float64Array): Group[] {
  const groups = new Map<string, Group>();
  times.forEach((_, row) => {
    const id = keys.map(({ values }) => values[row]).join();
    const newGroup = (): Group => ({ key: keys.map(({ labels, values }) => labels?.[values[row]] ?? null), rows: [] });
    remembered(groups, id, newGroup).rows.push(row);
  });
  for (const { rows } of groups.values()) rows.sort((a, b) => times[a] - times[b]);
  const byName = (a: string, b: string): number => Number(a) - Number(b) || compareText(a, b);
  const areNumbers = [...groups.values()].every((group) => Number.isFinite(Number(nameOf(group))));
  return [...groups.values()].sort((a, b) => (areNumbers ? byName : compareText)(nameOf(a), nameOf(b)));
}

function checkColumns(fields: Field[], task: ForecastTask): void {
  const named = [task.labelCol, task.timeCol, ...task.seriesCols, ...task.knownCols];
  const found = requireFields(fields, named, 'The forecast');
  const twice = found.find((field, i) => found.indexOf(field) < i);
  if (twice)
    throw new BraiseError(
      `"${twice.name}" is named twice among the label, time, series and known columns. Give it one role.`,
    );
  const [label, time] = found;
  if (!isNumeric(label))
    throw new BraiseError(
      `The label "${label.name}" is ${label.type}, and only numbers can be forecast. Cast it in a transformer.`,
    );
  if (isClock(time) || !['time', 'integer'].includes(kindOf(time))) {
    throw new BraiseError(
      `The time column "${time.name}" is ${time.type}. It must hold dates, timestamps or whole numbers: set dateFormat (%Y-%m for 2024-07), or cast it in a transformer.`,
    );
  }
}

function refuseTwins(groups: Group[], times: Float64Array, task: ForecastTask, areNumbers: boolean): void {
  for (const group of groups) {
    const twin = group.rows.find((row, i) => i > 0 && times[row] === times[group.rows[i - 1]]);
    if (twin === undefined) continue;
    const whose = task.seriesCols.length > 0 ? ` of the series ${nameOf(group)} (${listNames(task.seriesCols)})` : '';
    throw new BraiseError(
      `Two rows${whose} have the time ${describeTime(times[twin], areNumbers)}. ` +
        'Name all the columns that tell series apart with --series, or add such rows up in a transformer.',
    );
  }
}

/** A year and then its quarter, its month or week, or its month and day. */
const PACKED_DATE = /^(19|20)\d\d([1-4]|[0-4]\d|5[0-3]|(0\d|1[0-2])[0-3]\d)$/;

/** As numbers, 202412 would be followed by 202413. */
function refusePackedDates(times: Float64Array, timeCol: string): void {
  if (!times.every((time) => PACKED_DATE.test(String(time)))) return;
  throw new BraiseError(
    `The times in "${timeCol}", such as ${times[0]}, look like dates that are written as numbers. Write them as 2024-07-01, ` +
      "or make them dates in a transformer, as with strptime(COLUMN::VARCHAR, '%Y%m').",
  );
}

function calendarOf(groups: Group[], times: Float64Array, { timeCol }: ForecastTask, areNumbers: boolean): Calendar {
  if (groups.every(({ rows }) => rows.length < 2))
    throw new BraiseError(
      `No series has two times in "${timeCol}", so there is no frequency to find. Give more history, or check --series.`,
    );
  if (areNumbers) refusePackedDates(times, timeCol);
  const calendar = findCalendar(
    groups.map(({ rows }) => new Float64Array(rows.map((row) => times[row]))),
    areNumbers,
  );
  if (calendar) return calendar;
  throw new BraiseError(
    `The times in "${timeCol}" are not evenly spaced. In a transformer, round them to a period with date_trunc, and add up each period's rows.`,
  );
}

function periodsOf(times: Float64Array, calendar: Calendar, { timeCol }: ForecastTask): Float64Array {
  const periods = new Map<number, number>();
  return times.map((time) => {
    const period = remembered(periods, time, () => periodAt(calendar, time));
    if (!Number.isNaN(period)) return period;
    throw new BraiseError(
      `The time ${describeTime(time, calendar.unit === 'number')} in "${timeCol}" is not one of the model's periods (${describeCalendar(calendar)}). ` +
        'Give history like that of training, or train again.',
    );
  });
}

/** Undefined for a series without any label. */
function seriesOf(
  group: Group,
  task: ForecastTask,
  { periods, last }: { periods: Float64Array; last: number },
  columns: { label: Values; known: Values[]; traits: Values[] },
): Series | undefined {
  const labels = columns.label.values;
  const labelled = group.rows.filter((row) => !Number.isNaN(labels[row]));
  if (labelled.length === 0) return undefined;
  const start = periods[labelled[0]];
  const lastLabelled = periods[labelled[labelled.length - 1]];
  // Where no row means zero, a series does not end before the table does, unless a blank label says so.
  const goesOn = task.gaps === 'zero' && !group.rows.some((row) => periods[row] > lastLabelled && periods[row] <= last);
  const length = (goesOn ? last : lastLabelled) - start + 1;
  if (length > MOST_PERIODS)
    throw new BraiseError(
      `A series spans ${formatCount(length)} periods. Look for a wrong time in "${task.timeCol}", or give less history.`,
    );
  const rows = group.rows.filter((row) => periods[row] >= start && periods[row] < start + length + task.horizon);
  const laidOut = (values: Float64Array, size: number, blank: number): Float64Array => {
    const byPeriod = new Float64Array(size).fill(blank);
    for (const row of rows) if (periods[row] - start < size) byPeriod[periods[row] - start] = values[row];
    return byPeriod;
  };
  return {
    key: group.key,
    start,
    values: laidOut(labels, length, task.gaps === 'zero' ? 0 : NaN),
    known: columns.known.map(({ values }) => laidOut(values, length + task.horizon, NaN)),
    rowsAhead: rows.filter((row) => periods[row] >= start + length).length,
    traits: columns.traits.map(({ values }) => values[labelled[0]]),
  };
}

/** The first period in which a series' labelled rows differ in this column. */
function firstChange(
  values: Float64Array,
  groups: Group[],
  periods: Float64Array,
  labels: Float64Array,
): number | undefined {
  let first = Infinity;
  for (const { rows } of groups) {
    const firstValue = values[rows.find((row) => !Number.isNaN(labels[row])) ?? 0];
    const changed = rows.find((row) => !Number.isNaN(labels[row]) && !Object.is(values[row], firstValue));
    if (changed !== undefined) first = Math.min(first, periods[changed]);
  }
  return first < Infinity ? first : undefined;
}

/** `excluded` columns are not taken for traits. */
export async function readPanel(
  data: DataFrame,
  given: ForecastTask,
  use: Trained | { excluded: string[] },
): Promise<Panel> {
  const fields = await data.schema();
  checkColumns(fields, given);
  const fieldsOf = (names: string[]): Field[] => requireFields(fields, names, 'The forecast');
  const [labelField, timeField] = fieldsOf([given.labelCol, given.timeCol]);
  const [keyFields, knownFields] = [given.seriesCols, given.knownCols].map(fieldsOf);
  const task = {
    ...given,
    labelCol: labelField.name,
    timeCol: timeField.name,
    seriesCols: namesOf(keyFields),
    knownCols: namesOf(knownFields),
  };
  const taken = [labelField, timeField, ...keyFields, ...knownFields];
  const mayBeTrait = (field: Field): boolean => keyFields.length > 0 && (isNumeric(field) || kindOf(field) === 'text');
  const traitFields =
    'traits' in use
      ? fieldsOf(use.traits)
      : fields.filter((field) => mayBeTrait(field) && !findField([...taken, ...fieldsOf(use.excluded)], field.name));

  const [label, { values: times }, ...others] = await readColumns(
    data,
    [labelField, timeField, ...knownFields, ...traitFields],
    false,
  );
  if (!times.every(Number.isFinite))
    throw new BraiseError(
      `Some rows have no time in "${task.timeCol}". Give them one, or filter them out in a transformer.`,
    );
  if (label.values.some((value) => Math.abs(value) === Infinity))
    throw new BraiseError(
      `The label "${task.labelCol}" has an infinite value. Blank it, or filter it out in a transformer.`,
    );
  const areNumbers = kindOf(timeField) === 'integer';
  const groups = groupRows(await readColumns(data, keyFields, true), times);
  refuseTwins(groups, times, task, areNumbers);
  const calendar = 'calendar' in use ? followClocks(use.calendar, times) : calendarOf(groups, times, task, areNumbers);
  const periods = periodsOf(times, calendar, task);
  const columns = { label, known: others.slice(0, knownFields.length), traits: others.slice(knownFields.length) };
  const last = periods.reduce(
    (latest, period, row) => (Number.isNaN(label.values[row]) ? latest : Math.max(latest, period)),
    -Infinity,
  );
  const series = groups.flatMap((group) => seriesOf(group, task, { periods, last }, columns) ?? []);
  if (series.length === 0)
    throw new BraiseError(
      `No row has a value in "${task.labelCol}". A forecast starts from history: give the past rows too.`,
    );
  return {
    task,
    calendar,
    series,
    lastRow: periods.reduce((latest, period) => Math.max(latest, period)),
    known: columns.known.map(({ name, labels }) => ({ name, labels })),
    traits: columns.traits.map(({ name, labels, values }) => ({
      name,
      labels,
      changesAt: firstChange(values, groups, periods, label.values),
    })),
  };
}
