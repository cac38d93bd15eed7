// The tables of `--with`: further logs, and undated tables that describe the entities.
import { BraiseError } from '../../base/errors.js';
import { WITH_PREFIX } from '../../config/keys.js';
import type { ConfigProperties } from '../../config/properties.js';
import { readOptionsOf, withoutBlanks } from '../../config/read-options.js';
import type { DataFrame, Session } from '../../data/dataframe.js';
import { findField, kindOf, requireFields } from '../../data/field.js';
import { ENTITY } from './columns.js';
import { entityField, entitySql } from './entity.js';
import { frameOf, queryOf } from './log.js';
import type { EventsTask } from './task.js';

/** With fewer rows for each entity, a table is an undated one that has some by mistake. */
const LOG_ROWS = 1.1;

export interface Reader {
  config: ConfigProperties;
  session: Session;
}

export function withNames(config: ConfigProperties): string[] {
  return config.keysUnder(WITH_PREFIX).map((key) => key.slice(WITH_PREFIX.length));
}

/** It is likely to come from the same system as the log, and so to spell dates and numbers alike. */
export async function readWith({ config, session }: Reader, name: string, entity: string, reads: string[] = []) {
  const datasetId = config.get(WITH_PREFIX + name);
  if (!datasetId) throw new BraiseError(`The model needs the table "${name}". Give it with --with ${name}=FILE.`);
  const { dateFormat, decimal, missing, blankBadDates } = readOptionsOf(config);
  const table = session.read(datasetId, withoutBlanks({ dateFormat, decimal, missing, blankBadDates }));
  const fields = await table.schema();
  requireFields(fields, [entityField(fields, entity)?.name ?? entity, ...reads], `The table "${name}" of --with`);
  return table;
}

/** Undefined for an undated table. One that has an entity again and again, and only one column of dates, is a log under any name. */
export async function timeColumnOf(table: DataFrame, { entity, time }: EventsTask): Promise<string | undefined> {
  const fields = await table.schema();
  if (findField(fields, time)) return time;
  const [only, ...others] = fields.filter((field) => kindOf(field) === 'time');
  if (!only || others.length > 0) return undefined;
  const key = entitySql(fields, entity);
  const [[rows, entities]] = await table.session.database.textRows(
    `select count(${key})::VARCHAR, count(distinct ${key})::VARCHAR from (select distinct * from (${await queryOf(table)}))`,
  );
  return Number(rows) >= LOG_ROWS * Number(entities) ? only.name : undefined;
}

/** An undated table with one row for each entity, under the log's key. */
export async function byEntity(table: DataFrame, name: string, entity: string, entityType: string): Promise<DataFrame> {
  const { session } = table;
  const key = `try_cast(${entitySql(await table.schema(), entity)} as ${entityType})`;
  const query = `select distinct * from (select *, ${key} as ${ENTITY} from (${await queryOf(table)})) where ${ENTITY} is not null`;
  const [[repeated]] = await session.database.textRows(
    `select min(${ENTITY})::VARCHAR from (select ${ENTITY} from (${query}) group by all having count(*) > 1)`,
  );
  if (repeated === null) return frameOf(session, `${query} order by ${ENTITY}`);
  throw new BraiseError(
    `The table "${name}" has several rows for "${repeated}", and no time. If it is a log, name its time column as the first log does. If not, keep one row for each entity.`,
  );
}

/** A table whose IDs are of another kind would only add blanks. */
export async function requireOverlap(table: DataFrame, log: DataFrame, name: string): Promise<void> {
  const shared = `select 1 from (${await queryOf(table)}) semi join (${await queryOf(log)}) using (${ENTITY}) limit 1`;
  if ((await log.session.database.count(shared)) > 0) return;
  throw new BraiseError(`The table "${name}" has none of the log's entities. Check that both spell their IDs alike.`);
}
