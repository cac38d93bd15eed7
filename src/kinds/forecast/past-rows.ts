// The series as a recipe's transformer would have made them at an earlier time. So it cannot show a backtest the future.
import { DAY_MS } from '../../base/durations.js';
import { BraiseError } from '../../base/errors.js';
import { wordsOf } from '../../base/text.js';
import { TIME_KEY } from '../../config/keys.js';
import { setting } from '../../config/settings.js';
import type { Checkpoint } from '../../contracts/values.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isNumeric, namesOf, type Field } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import { stored } from '../../data/stored.js';
import { timeSql } from '../../data/times.js';
import { traceRowByRow } from '../../data/trace.js';
import type { KnownAt } from '../../ml/forecasting/backtest.js';
import { goesByDays, timeAt } from '../../ml/forecasting/calendar.js';
import { holdsDates, labelSql, namedFields, readLabels } from '../../ml/forecasting/history/read-times.js';
import { readPanel } from '../../ml/forecasting/read-panel.js';
import { lastPeriod, panelAt, type Panel } from '../../ml/forecasting/series.js';
import { expectDataFrame } from '../../ml/trained-model.js';
import type { StoredScope } from '../../model/open-model.js';
import { findTimeColumn } from '../../model/time-column.js';
import { componentFor } from '../../recipe/recipe.js';

type Scope = Pick<StoredScope, 'recipe' | 'config'> & {
  open(table: Checkpoint): Promise<DataFrame>;
  warn?(message: string): void;
};

/** SQL for whether a loaded row is from before a time. */
type IsBefore = (time: number) => string;
/** SQL for whether it is from a period or an earlier one. */
type IsUpTo = (period: number) => string;

const DATE_PARTS = ['year', 'quarter|month|week', 'day', 'hour'].map((names) => new RegExp(`^(${names})$`));

export async function transformedBy({ recipe, config }: Scope, rows: DataFrame): Promise<DataFrame> {
  const transformer = componentFor(recipe, 'transformer', 'train');
  return transformer ? expectDataFrame(await transformer.transform(config, rows), 'transform') : rows;
}

async function panelOf(scope: Scope, rows: DataFrame, { task, calendar, traits }: Panel): Promise<Panel> {
  return readPanel(await stored(await transformedBy(scope, rows)), task, { calendar, traits: namesOf(traits) });
}

const orNothing = (error: unknown): undefined => {
  if (error instanceof BraiseError) return undefined;
  throw error;
};

/** The columns that may say when a loaded row happened, likeliest first. */
async function timeCandidates({ config }: Scope, loaded: DataFrame, { task }: Panel): Promise<string[]> {
  const names = namesOf(await loaded.schema());
  const parts = DATE_PARTS.flatMap((part) => names.find((name) => part.test(wordsOf(name))) ?? []);
  const named = [setting(config, TIME_KEY), task.timeCol, await findTimeColumn(loaded), parts.join()];
  return [...new Set([...named.filter((name) => name !== undefined), ...names])].filter(Boolean);
}

async function clockOf(loaded: DataFrame, names: string, { calendar }: Panel): Promise<IsBefore | undefined> {
  const fields = namedFields(await loaded.schema(), names);
  if (holdsDates(fields)) return (time) => `coalesce(epoch_ms(${timeSql(fields[0].name)}) < ${time}, true)`;
  const { style, labels, times } = await readLabels(loaded, fields);
  const isCounted = calendar.unit === 'number';
  const areYears = !isCounted && !style.written && times.every((time) => time >= 1900 && time < 2100);
  if (isCounted === Boolean(style.written) && !areYears) return undefined;
  const timeOf = (i: number): number => (areYears ? Date.UTC(times[i], 0) : times[i]);
  return (time) => {
    const later = labels.filter((_, i) => timeOf(i) >= time).map(quoteText);
    return `coalesce(${labelSql(fields)} not in (select unnest([${later.join()}]::VARCHAR[])), true)`;
  };
}

/** The loaded columns that the label is made from. Those are blank in the rows that bring what is known ahead. */
async function labelSources(scope: Scope, loaded: DataFrame, { task }: Panel): Promise<Field[]> {
  const fields = await loaded.schema();
  const labels = task.wideCols ?? [task.labelCol];
  const sums = labels.map((name) => `sum(hash(try_cast(${quoteName(name)} as FLOAT)))::VARCHAR`);
  const digestOf = async (rows: DataFrame): Promise<string> =>
    JSON.stringify(await (await transformedBy(scope, rows)).select(...sums).collect());
  const whole = await digestOf(loaded);
  const sources = labels.flatMap((name) => findField(fields, name) ?? []);
  const others = fields.filter((field) => sources.length === 0 && isNumeric(field));
  for (const field of others) {
    if ([...task.knownCols, ...task.seriesCols].some((name) => findField([field], name))) continue;
    if ((await digestOf(loaded.withColumn(field.name, `null::${field.type}`)).catch(orNothing)) !== whole)
      sources.push(field);
  }
  return sources;
}

/** Finds by trial how to cut the loaded rows, so that the transformer's result ends with a given period. */
async function findCut(scope: Scope, loaded: DataFrame, panel: Panel): Promise<IsUpTo | undefined> {
  const { calendar, task } = panel;
  // A period is dated by its first moment, or by its last day.
  const ends = [
    (period: number) => timeAt(calendar, period + 1),
    (period: number) => timeAt(calendar, period) + (goesByDays(calendar) ? DAY_MS : 1),
  ];
  const tried = lastPeriod(panel) - Math.min(task.horizon, 2);
  for (const names of await timeCandidates(scope, loaded, panel)) {
    const isBefore = await clockOf(loaded, names, panel).catch(orNothing);
    if (!isBefore) continue;
    for (const endOf of ends) {
      const isUpTo: IsUpTo = (period) => isBefore(endOf(period));
      const early = await panelOf(scope, loaded.filter(isUpTo(tried)), panel).catch(orNothing);
      if (early && lastPeriod(early) <= tried && lastPeriod(early) >= tried - task.horizon) return isUpTo;
    }
  }
  scope.warn?.(
    'No loaded column tells when a row happened, so the backtest cannot keep later rows from the transformer, and may look too good. ' +
      `Name that column with --set ${TIME_KEY}=COLUMN, or make it in the loader.`,
  );
  return undefined;
}

async function worksRowByRow(scope: Scope, loaded: DataFrame): Promise<boolean> {
  const trace = await traceRowByRow(loaded.session, await loaded.schema(), (rows) => transformedBy(scope, rows));
  return trace !== undefined;
}

/** `panel` is what the transformer made of all the loaded rows. One that works row by row would make the same of fewer. */
export async function pastOf(scope: Scope, panel: Panel, table: Checkpoint): Promise<KnownAt> {
  const { horizon, knownCols } = panel.task;
  const loaded = await scope.open(table);
  const isUpTo = (await worksRowByRow(scope, loaded)) ? undefined : await findCut(scope, loaded, panel);
  if (!isUpTo) return (origin) => Promise.resolve(panelAt(panel, origin));
  const hasComingRows = knownCols.length > 0;
  const unknownAhead = hasComingRows ? await labelSources(scope, loaded, panel) : [];
  return async (origin) => {
    let rows = loaded.filter(isUpTo(hasComingRows ? origin + horizon : origin));
    for (const { name } of unknownAhead)
      rows = rows.withColumn(name, `if(${isUpTo(origin)}, ${quoteName(name)}, null)`);
    return panelAt(await panelOf(scope, rows, panel), origin);
  };
}
