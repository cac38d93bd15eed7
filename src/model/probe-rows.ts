// The tables on which code is tried, to see whether it looks across rows.
import type { Session } from '../data/dataframe.js';
import { scanLayout, sliceLayout, type Layout } from '../data/layout.js';
import { persistWhole } from '../data/persist.js';
import { ROW, numbered } from '../data/queries.js';
import type { Relation } from '../data/relation.js';
import { quoteName } from '../data/sql.js';

/** So many from the start, where rows of one group tend to lie together, and so many from all over. */
const SAMPLE_ROWS = 60;
const MAX_VARIED_COLUMNS = 100;
/** Code may filter a row out, and its copies with it. */
const VARIED_ROWS = 4;

/** How much is added to the real rows. Code may refuse blanks, or any row that is there twice. */
export const COMPANIES = ['blanks', 'variants', 'none'] as const;
export type Company = (typeof COMPANIES)[number];

export function sampleOf({ database }: Session, { query, fields }: Relation, rows: number): Promise<Layout> {
  const isTaken = `${ROW} <= ${SAMPLE_ROWS} or ${ROW} % ${Math.ceil(rows / SAMPLE_ROWS)} = 0`;
  return persistWhole(database, { query: `select * from (${numbered(query)}) where ${isTaken}`, fields });
}

/**
 * One row, and copies of it that have another row's value or a blank in one column. Whichever columns make a
 * group, some of these share it.
 */
function variantsOf(sample: Layout, row: number, company: Company): string {
  const varied = Math.min(sample.columns.length, MAX_VARIED_COLUMNS);
  const names = sample.columns.map(({ name }) => quoteName(name));
  const others = names.map((name) => `last(s.${name}) filter (s.${name} <> f.${name}) as ${name}`);
  const selection = names.map((name, i) => {
    const changes = `when ${i + 1} then coalesce(o.${name}, f.${name}) when ${varied + i + 1} then null`;
    // A CASE cannot give an array of fixed size.
    return i < varied && !sample.columns[i].type.includes('[')
      ? `case v.${ROW} ${changes} else f.${name} end as ${name}`
      : `f.${name}`;
  });
  const original = scanLayout(sliceLayout(sample, row, 1));
  const copies = company === 'blanks' ? 2 * varied : varied;
  return `select ${selection.join(', ')}
    from (${original}) f, (select ${others.join(', ')} from (${scanLayout(sample)}) s, (${original}) f) o, range(${copies + 1}) v(${ROW})
    order by v.${ROW}`;
}

/** The sample and its company as one file, and the parts of that: the first row, the last, those between, and the company. */
export async function tablesToTry(
  { database }: Session,
  sample: Layout,
  company: Company,
): Promise<{ whole: Layout; parts: Layout[] }> {
  const varied = new Set(Array.from({ length: VARIED_ROWS }, (_, i) => Math.floor((i * sample.rows) / VARIED_ROWS)));
  const tables = [scanLayout(sample), ...[...varied].map((row) => variantsOf(sample, row, company))];
  const query = tables.map((table) => `select * from (${table})`).join(' union all ');
  const fields = sample.columns;
  const whole = company === 'none' ? sample : await persistWhole(database, { query, fields });
  const cuts = [...new Set([0, 1, sample.rows - 1, sample.rows, whole.rows])].sort((a, b) => a - b);
  return { whole, parts: cuts.slice(1).map((end, i) => sliceLayout(whole, cuts[i], end - cuts[i])) };
}
