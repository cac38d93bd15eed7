import { groupBy } from '../base/groups.js';
import { valueFor } from '../base/maps.js';
import type { ResamplingPlan } from '../config/resampling.js';
import { findCopies } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { keysOf } from '../data/row-matching.js';
import { readTimes } from './splits.js';
import type { Clusters } from './bootstrap.js';

const TIME_BLOCKS = 20;
/** With fewer times than this, whole times would be too few to draw from. */
const MIN_TIMES = 8;

async function timeBlocks(rows: DataFrame, column: string): Promise<Int32Array> {
  const times = await readTimes(rows, column);
  const distinct = Float64Array.from(new Set(times)).sort();
  if (distinct.length < MIN_TIMES) return Int32Array.from(times.keys());
  const blocks = new Map(Array.from(distinct, (time, at) => [time, Math.floor((at * TIME_BLOCKS) / distinct.length)]));
  return Int32Array.from(times, (time) => valueFor(blocks, time));
}

/** For each row, a number that it shares with those that it depends on. Undefined where all are independent. */
export async function clusterIds(rows: DataFrame, plan: ResamplingPlan | undefined): Promise<Int32Array | undefined> {
  const fields = await rows.schema();
  if (plan?.by === 'time' && findField(fields, plan.column)) return timeBlocks(rows, plan.column);
  const columns = plan?.groupColumn ? [plan.groupColumn] : plan?.idColumns;
  return columns?.every((name) => findField(fields, name)) ? findCopies(await keysOf(rows, columns)).ids : undefined;
}

export function clustersOf(ids: Int32Array | undefined): Clusters | undefined {
  if (!ids) return undefined;
  const clusters = groupBy(ids.keys(), (row) => ids[row]);
  return clusters.size < ids.length ? [...clusters.values()] : undefined;
}
