// What a user should be told about a split.
import type { ConfigProperties } from '../config/properties.js';
import { resamplingPlan, type ResamplingPlan } from '../config/resampling.js';
import { setting } from '../config/settings.js';
import type { NumberColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { kindOf } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import { timesOf } from './splits.js';

/** With fewer different dates, a column is no timeline. */
const MIN_DATES = 10;

/** When the test rows begin, as the data has it. */
export async function cutOffOf(test: DataFrame, plan: ResamplingPlan | undefined): Promise<string | undefined> {
  if (!plan || !(await timesOf(test.limit(1), plan))?.length) return undefined;
  const [{ first }] = await test
    .select(`min(${quoteName(plan.column)})::VARCHAR as first`)
    .collect<{ first: string | null }>();
  return first ?? undefined;
}

async function hasManyDates(data: DataFrame, name: string): Promise<boolean> {
  const distinct = new Set<number>();
  for await (const { columns } of data.columnBatches([{ name, as: 'number' }]))
    if ((columns[0] as NumberColumn).values.some((time) => distinct.add(time).size >= MIN_DATES)) return true;
  return false;
}

/** For a split that is at random only because nobody chose another. */
export async function randomSplitWarning(data: DataFrame, config: ConfigProperties): Promise<string | undefined> {
  if (resamplingPlan(config).by !== 'random' || setting(config, 'evaluation.split')) return undefined;
  for (const { name } of (await data.schema()).filter((field) => kindOf(field) === 'time')) {
    if (!(await hasManyDates(data, name))) continue;
    return (
      `The rows were split at random, though "${name}" has dates. If the model is to predict later dates, its metrics are too good: ` +
      `give --set evaluation.timeColumn=${name}. If not, say so with --set evaluation.split=random.`
    );
  }
  return undefined;
}
