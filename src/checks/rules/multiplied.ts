// A join on a table that has a key twice gives each of its rows twice, which then count double.
import { formatCount, plural } from '../../base/text.js';
import { findCopies } from '../../data/copies.js';
import { findField } from '../../data/field.js';
import { numberKeys } from '../../data/key-numbers.js';
import { keysOf } from '../../data/row-matching.js';
import type { Tables } from '../../model/fingerprints.js';
import type { Check } from '../check.js';

/** A transformer that always multiplies rows may make this many times as many as usual. */
const SLACK = 1.2;
/** One that has always made more than this many of each row does so on purpose, as for each month since a purchase. */
const ON_PURPOSE = 2;
/** Some columns stand for a row if they tell this fraction of the different rows apart. */
const NEARLY_ALL = 0.9;

/** Whether the transformer's rows are loaded rows again, and not new ones that it has made of them. */
async function repeatsLoadedRows({ loaded, data }: Tables): Promise<boolean> {
  const fields = await data.schema();
  const all = await loaded.columns();
  const kept = all.filter((name) => findField(fields, name));
  if (kept.length === 0) return false;
  const keys = await keysOf(loaded, kept);
  const { distinct } = findCopies(keys);
  const standForRows = distinct >= NEARLY_ALL * findCopies(await keysOf(loaded, all)).distinct;
  return standForRows && numberKeys(keys, await keysOf(data, kept)).size === distinct;
}

export const multiplied: Check = {
  name: 'multiplied',
  finds: {
    kind: 'duplicates',
    when: 'the transformer repeats loaded rows more than it used to. New rows that it makes, as of a log, do not count',
  },
  async table({ rows, transformedRows, tables, before, training }) {
    const made = before?.transformedRows;
    // Scoring has only the model's training to go by.
    if (made === undefined && !training) return undefined;
    const usual = before && made !== undefined ? Math.max(1, made / before.rows) : 1;
    if (transformedRows <= rows * usual * (usual > 1 ? SLACK : 1)) return undefined;
    const isOnPurpose = (made === undefined ? transformedRows / rows : usual) > ON_PURPOSE;
    if (isOnPurpose || !(await repeatsLoadedRows(tables))) return undefined;
    return {
      message: `The transformer made ${plural(transformedRows, 'row')} of ${formatCount(rows)}. If it joins another table, check whether that has a key more than once.`,
      isStanding: made === undefined,
    };
  },
};
