// From a table's rows, in any order, to series.
import { DAY_MS } from '../../base/durations.js';
import { BraiseError } from '../../base/errors.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isNumeric, kindOf, namesOf, requireFields, type Field } from '../../data/field.js';
import { goesByDays, timeAt, type Calendar } from './calendar.js';
import { withFreaksMarked } from './freaks.js';
import { meaningOfGaps, refuseVastGaps, type Observed } from './history/gaps.js';
import { calendarOf, periodsOf } from './history/periods.js';
import { namedFields } from './history/read-times.js';
import { readColumns, readRows, type Group, type Values } from './history/rows.js';
import { SERIES_COLUMN, VALUE_COLUMN, sideBySide, stacked } from './history/side-by-side.js';
import { setAsideStrayDates } from './history/stray-dates.js';
import { holidaysOf } from './holidays.js';
import { lastPeriod, timeColumns, type ForecastTask, type Panel, type Series } from './series.js';

/** What a trained model insists on. */
export interface Trained {
  calendar: Calendar;
  traits: string[];
}

const fieldsOf = (fields: Field[], names: string[]): Field[] => requireFields(fields, names, 'The forecast');

/** The task with its columns as the table spells them. */
export async function resolvedTask(data: DataFrame, asked: ForecastTask, excluded: string[]): Promise<ForecastTask> {
  const fields = await data.schema();
  const time = namedFields(fields, asked.timeCol);
  const [keys, known] = [asked.seriesCols, asked.knownCols].map((names) => fieldsOf(fields, names));
  const others = [...time, ...keys, ...known];
  const wideCols = await sideBySide(data, asked.labelCol, [...others, ...fieldsOf(fields, excluded)]);
  const labels = fieldsOf(fields, wideCols ?? [asked.labelCol]);
  const twice = [...labels, ...others].find((field, i, all) => all.indexOf(field) < i);
  if (twice)
    throw new BraiseError(
      `"${twice.name}" is named twice among the label, time, series and known columns. Give it one role.`,
    );
  return {
    ...asked,
    labelCol: wideCols ? VALUE_COLUMN : labels[0].name,
    timeCol: namesOf(time).join(),
    timeCols: namesOf(time),
    seriesCols: [...namesOf(keys), ...(wideCols ? [SERIES_COLUMN] : [])],
    knownCols: namesOf(known),
    wideCols,
  };
}

interface Table {
  periods: Float64Array;
  labels: Float64Array;
  known: Values[];
  traits: Values[];
  horizon: number;
}

/** `blank` gives the value of a period without a row. */
function laidOut(group: Group, table: Table, [start, end]: number[], blank: (period: number) => number): Series {
  const { periods, labels, horizon } = table;
  const length = end - start + 1;
  const rows = group.rows.filter((row) => periods[row] >= start && periods[row] <= end + horizon);
  const filled = (byPeriod: Float64Array, values: Float64Array): Float64Array => {
    for (const row of rows) if (periods[row] - start < byPeriod.length) byPeriod[periods[row] - start] = values[row];
    return byPeriod;
  };
  return {
    key: group.key,
    start,
    values: filled(
      new Float64Array(length).map((_, t) => blank(start + t)),
      labels,
    ),
    known: table.known.map(({ values }) => filled(new Float64Array(length + horizon).fill(NaN), values)),
    rowsAhead: rows.filter((row) => periods[row] > end).length,
    traits: table.traits.map(({ values }) => values[rows[0]]),
  };
}

function seriesOf(groups: Group[], table: Table, asked: ForecastTask['gaps'], calendar: Calendar) {
  const { periods, labels } = table;
  const observed = groups.map((group): Observed => {
    const rows = group.rows.filter((row) => !Number.isNaN(labels[row]));
    return { periods: rows.map((row) => periods[row]), values: rows.map((row) => labels[row]) };
  });
  const lastOf = (i: number): number => observed[i].periods[observed[i].periods.length - 1];
  refuseVastGaps(observed, lastOf, calendar);
  const { gaps, areZeros, holes } = meaningOfGaps(observed, asked);
  const last = groups.reduce((latest, _, i) => Math.max(latest, lastOf(i)), -Infinity);
  // Where no row means zero, a series does not end before the table does, unless a blank label says so.
  const endOf = (i: number): number =>
    areZeros[i] && !groups[i].rows.some((row) => periods[row] > lastOf(i) && periods[row] <= last) ? last : lastOf(i);
  refuseVastGaps(observed, endOf, calendar);
  const series = groups.map((group, i) =>
    laidOut(group, table, [observed[i].periods[0], endOf(i)], (period) =>
      areZeros[i] && !holes.has(period) ? 0 : NaN,
    ),
  );
  return { series, gaps };
}

/** The first period in which a series' labelled rows differ in this column. */
function firstChange(values: Float64Array, groups: Group[], { periods, labels }: Table): number | undefined {
  let first = Infinity;
  for (const { rows } of groups) {
    const firstValue = values[rows.find((row) => !Number.isNaN(labels[row])) ?? 0];
    const changed = rows.find((row) => !Number.isNaN(labels[row]) && !Object.is(values[row], firstValue));
    if (changed !== undefined) first = Math.min(first, periods[changed]);
  }
  return first < Infinity ? first : undefined;
}

/** The last period, if the loaded rows end before it does. Periods that are dated before all those rows are dated by their start. */
function cutShortIn(panel: Panel, { loadedSpan }: Field): number | undefined {
  const { calendar, series } = panel;
  if (!loadedSpan || calendar.unit === 'number') return undefined;
  const last = lastPeriod(panel);
  const isByStart =
    series.some(({ start }) => timeAt(calendar, start) <= loadedSpan.from) && !('day' in calendar && calendar.day > 1);
  const end = isByStart ? timeAt(calendar, last + 1) : timeAt(calendar, last) + (goesByDays(calendar) ? DAY_MS : 0);
  return loadedSpan.until < end ? last : undefined;
}

/** `excluded` columns are not taken for traits. */
export async function readPanel(
  given: DataFrame,
  asked: ForecastTask,
  use: Trained | { excluded: string[] },
): Promise<Panel> {
  const trained = 'calendar' in use ? use : undefined;
  const excluded = 'excluded' in use ? use.excluded : [];
  const task = trained ? asked : await resolvedTask(given, asked, excluded);
  const data = await stacked(given, task);
  const fields = await data.schema();
  const named = [[task.labelCol], timeColumns(task), task.seriesCols, task.knownCols];
  const [[label], time, keys, known] = named.map((names) => fieldsOf(fields, names));
  const taken = [label, ...time, ...keys, ...known, ...excluded.flatMap((name) => findField(fields, name) ?? [])];
  const mayBeTrait = (field: Field): boolean =>
    keys.length > 0 && (isNumeric(field) || kindOf(field) === 'text') && !findField(taken, field.name);
  const traits = trained ? fieldsOf(fields, trained.traits) : fields.filter(mayBeTrait);

  const rows = await readRows(data, { label, time, keys }, trained?.calendar);
  const { labels, times, setAside } = rows;
  const hasValue = (row: number): boolean => !Number.isNaN(labels[row]);
  if (!rows.groups.some((group) => group.rows.some(hasValue)))
    throw new BraiseError(
      `No row has a value in "${task.labelCol}". A forecast starts from history: give the past rows too.`,
    );
  setAsideStrayDates(rows);
  const zone = time[0].type === 'TIMESTAMP WITH TIME ZONE' ? (task.timeZone ?? time[0].zone) : undefined;
  const calendar = calendarOf(rows, task, zone, trained?.calendar);
  const periods = periodsOf(rows, calendar, task);
  const columns = await readColumns(data, [...known, ...traits]);
  const table = {
    ...task,
    periods,
    labels,
    known: columns.slice(0, known.length),
    traits: columns.slice(known.length),
  };
  const groups = rows.groups.filter((group) => group.rows.some(hasValue));
  const { series, gaps } = seriesOf(groups, table, task.gaps, calendar);
  const latest = (of: Float64Array, counts: (row: number) => boolean): number =>
    groups.reduce((most, group) => Math.max(most, of[group.rows.findLast(counts) ?? 0]), -Infinity);
  const panel: Panel = {
    task: { ...task, gaps },
    calendar,
    series,
    lastRow: latest(periods, () => true),
    lastTime: latest(times, hasValue),
    setAside,
    hasRepeatedHours: rows.hasRepeatedHours,
    known: table.known.map(({ name, labels }) => ({ name, labels })),
    traits: table.traits.map(({ name, labels, values }) => ({
      name,
      labels,
      changesAt: firstChange(values, groups, table),
    })),
  };
  return withFreaksMarked({ ...panel, cutShort: cutShortIn(panel, time[0]), holidays: await holidaysOf(panel) });
}
