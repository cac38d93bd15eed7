import { BraiseError } from '../base/errors.js';
import { formatCount } from '../base/text.js';
import type { Database } from '../data/database.js';
import { findField, kindOf, requireFields, type Field } from '../data/field.js';
import type { Layout } from '../data/layout.js';
import { persistWhole } from '../data/persist.js';
import { relationOf } from '../data/relation.js';
import { quoteName } from '../data/sql.js';
import type { Reading } from './connector.js';

/** Adobe's recipes say "all rows" with 600000000 minutes. Taking that at its word would tie the cache to the clock. */
const FOREVER_MINUTES = 500_000_000;

function timeField(fields: Field[], named: string | undefined): Field {
  const times = fields.filter((field) => kindOf(field) === 'time');
  const field = named
    ? requireFields(fields, [named], 'timeframe')[0]
    : (findField(fields, 'timestamp') ?? (times.length === 1 ? times[0] : undefined));
  if (field && times.includes(field)) return field;
  const cause = field ? `"${field.name}" is ${field.type}` : `the data has ${times.length || 'no'} such columns`;
  throw new BraiseError(
    `timeframe needs one column of dates or times, but ${cause}. Name it with --set read.timeColumn=NAME, or keep all rows with --set timeframe=0.`,
  );
}

/** The last `timeframe` minutes, or undefined for all time. */
export function timeWindow({ timeframe = 0, now }: Reading): { start: Date; end: Date } | undefined {
  if (!(timeframe >= 0)) throw new BraiseError(`timeframe is ${timeframe}. Give a number of minutes, or 0 for all.`);
  if (timeframe === 0 || timeframe >= FOREVER_MINUTES) return undefined;
  const end = now?.() ?? new Date();
  return { start: new Date(end.getTime() - timeframe * 60_000), end };
}

/** The rows whose time lies in the last `timeframe` minutes. Times without a zone count as UTC. */
export async function withinTimeframe(database: Database, layout: Layout, options: Reading): Promise<Layout> {
  const window = timeWindow(options);
  if (!window) return layout;
  const { query, fields } = relationOf(layout);
  const { name } = timeField(fields, options.timeColumn);
  const start = window.start.toISOString();
  const end = window.end.toISOString();
  const within = `${quoteName(name)}::TIMESTAMP between TIMESTAMP '${start}' and TIMESTAMP '${end}'`;
  const kept = await persistWhole(database, { query: `select * from (${query}) where ${within}`, fields });
  if (kept.rows === 0 && layout.rows > 0)
    options.warn?.(
      `timeframe leaves none of the ${formatCount(layout.rows)} rows: no "${name}" is from ${start} to ${end}.`,
    );
  return kept;
}
