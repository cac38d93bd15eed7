// By time, a customer or a part comes back in later rows. Its ID may tell something lasting about it. But where the
// labels of its rows overlap in time, the ID only gives them away, and is worthless once the model is live.
import { LABEL_KEY } from '../config/keys.js';
import { ConfigProperties } from '../config/properties.js';
import type { ResamplingPlan } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, isSameName } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import { Evaluation } from '../evaluation/evaluation.js';
import { MAIN_METRICS } from '../evaluation/metrics.js';
import { TEST, TRAIN, cutByTime, dealSides, readTimes } from '../evaluation/splits.js';
import { readText } from '../ml/whole-columns.js';
import { SAMPLE_ROWS } from './column-stats.js';
import { MANY_CATEGORIES, PipelineBuilder, type Table } from './pipeline-builder.js';
import { namesAnId } from './roles.js';
import { pipelineOf } from './stage-specs.js';

/** The trial is on the newest quarter of the rows. Where no gap is given, a quarter of the table's span stands in for it. */
const TRIAL = { from: 0.75, gap: 0.25 };
const LEAST_GAIN = 0.01;
/** Unless this fraction of the later IDs is known, any gain is the luck of a fit. */
const LEAST_RECURRING = 0.1;
const FEWEST_ROWS = 50;

type Column = Table['columns'][number];

/** Whether the table has one row for each of the column's values and each time, as it has for each customer and month. */
async function namesASeries(data: DataFrame, column: string, time: string): Promise<boolean> {
  const [{ rows, times, pairs }] = await data
    .select(
      'count(*) as rows',
      `count(distinct ${quoteName(time)}) as times`,
      `count(distinct hash(${quoteName(time)}, ${quoteName(column)})) as pairs`,
    )
    .collect<Record<'rows' | 'times' | 'pairs', number>>();
  return pairs >= 0.99 * rows && times <= rows / MANY_CATEGORIES;
}

async function isRecurringId(
  data: DataFrame,
  { field, role, distinct }: Column,
  plan: ResamplingPlan,
): Promise<boolean> {
  if (distinct <= MANY_CATEGORIES || role === 'date') return false;
  if (plan.idColumns?.some((name) => isSameName(name, field.name))) return true;
  return role === 'category' && (namesAnId(field.name) || namesASeries(data, field.name, plan.column));
}

/** Gives `[earlier, later]`, each with all the rows of some IDs. Undefined where either has too few. */
async function trialRows(data: DataFrame, id: string, plan: ResamplingPlan): Promise<DataFrame[] | undefined> {
  const sample = data.filter(`hash(${quoteName(id)}) % ${Math.ceil((await data.count()) / SAMPLE_ROWS)} = 0`);
  const times = await readTimes(sample, plan.column);
  const sorted = times.filter(Number.isFinite).sort();
  const gap = plan.gap ?? TRIAL.gap * (sorted[sorted.length - 1] - sorted[0]);
  const sides = cutByTime(times, { ...plan, gap }, TRIAL);
  const hasEnough = [TRAIN, TEST].every((side) => sides.filter((each) => each === side).length >= FEWEST_ROWS);
  return hasEnough ? dealSides(sample, sides) : undefined;
}

async function helpsLater(data: DataFrame, table: Table, id: Column, plan: ResamplingPlan): Promise<boolean> {
  const [earlier, later] = (await trialRows(data, id.field.name, plan)) ?? [];
  if (!earlier) return false;
  const known = new Set((await readText(earlier, id.field.name)).labels);
  const coming = (await readText(later, id.field.name)).labels;
  if (coming.filter((name) => known.has(name)).length < LEAST_RECURRING * coming.length) return false;
  const classes = table.classes && (await readText(earlier, table.label)).labels.length;
  // The earlier rows must pose the same kind of problem.
  if (Math.min(classes, 3) !== Math.min(table.classes, 3)) return false;
  const errorWith = async (columns: Column[]): Promise<number> => {
    const rows = await earlier.count();
    const { stages } = new PipelineBuilder({ ...table, columns, rows, classes, effort: 'fast' });
    const config = new ConfigProperties({ [LABEL_KEY]: table.label });
    const evaluation = await Evaluation.of(config, await pipelineOf(stages).fit(earlier), later);
    const { value } = await evaluation.metric(MAIN_METRICS[classes ? 'classification' : 'regression']);
    return typeof value === 'number' ? value : NaN;
  };
  const others = table.columns.filter((column) => column !== id);
  return (await errorWith(table.columns)) < (1 - LEAST_GAIN) * (await errorWith(others));
}

/** The IDs that recur over time, and that do not help a quick model on later rows. */
export async function uselessIds(data: DataFrame, table: Table): Promise<Column[]> {
  const plan = table.resampling;
  if (plan?.by !== 'time' || !findField(table.fields, plan.column)) return [];
  const useless: Column[] = [];
  for (const column of table.columns) {
    const columns = table.columns.filter((each) => !useless.includes(each));
    if (columns.length === 1 || !(await isRecurringId(data, column, plan))) continue;
    if (!(await helpsLater(data, { ...table, columns }, column, plan))) useless.push(column);
  }
  return useless;
}
