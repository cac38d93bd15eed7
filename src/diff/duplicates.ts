// How many of a table's rows are copies of others.
import type { ResamplingPlan } from '../config/resampling.js';
import { findCopies, type Copies } from '../data/copies.js';
import { findField, namesOf } from '../data/field.js';
import { keysOf } from '../data/row-matching.js';
import type { Duplicates } from '../model/profile.js';
import { asKeys, type HashedTable } from './overlap.js';

/** A smaller fraction of copies is not worth counting. */
export const FEW_COPIES = 0.01;

/** Rows that are equal by nature are no copies. */
function copiedFraction({ ids, distinct, repeats }: Copies): number {
  return repeats === 'natural' ? 0 : 1 - distinct / Math.max(1, ids.length);
}

/** Copies may have been given new row numbers, or another export's date, so the `stable` columns are compared alone too. */
export async function countDuplicates(
  rows: HashedTable,
  stable: string[],
  { label, plan, keyColumns = [] }: { label?: string; plan?: ResamplingPlan; keyColumns?: string[] },
): Promise<Duplicates> {
  const { table } = rows;
  const fields = await table.schema();
  const byStable = stable.length > 0 ? findCopies(asKeys((await rows.hashed(stable, label)).hashes)) : undefined;
  const hasNone = byStable && byStable.distinct >= (1 - FEW_COPIES) * byStable.ids.length;
  const exact = hasNone ? 0 : copiedFraction(findCopies(await keysOf(table, namesOf(fields))));
  // In a split by time, an ID is expected to come back.
  const idColumns = plan?.by === 'time' ? undefined : plan?.idColumns;
  const byId = idColumns?.every((name) => findField(fields, name)) && findCopies(await keysOf(table, idColumns));
  // Rows of different times are no copies, however alike they are otherwise.
  const times = (plan?.by === 'time' ? [plan.column] : keyColumns).filter((name) => findField(fields, name));
  const areReloaded = byStable?.repeats === 'reloaded';
  const alike =
    areReloaded && times.length > 0 ? findCopies(await keysOf(table, [...new Set([...stable, ...times])])) : byStable;
  return {
    rows: areReloaded && alike?.repeats === 'reloaded' ? Math.max(exact, copiedFraction(alike)) : exact,
    ids: byId ? copiedFraction({ ...byId, repeats: 'reloaded' }) : 0,
  };
}
