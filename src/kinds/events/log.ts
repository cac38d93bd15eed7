// Puts a log in order: each event once, with its entity and time, and in the same order however the rows came.
import { withParsedColumn } from '../../automl/no-code.js';
import { DAY_MS } from '../../base/durations.js';
import { BraiseError } from '../../base/errors.js';
import { compareText } from '../../base/text.js';
import type { DataFrame, Session } from '../../data/dataframe.js';
import { findField, kindOf, namesOf, requireFields, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { timeSql } from '../../data/times.js';
import type { LabelParser } from '../../ml/features/spellings.js';
import { ENTITY, GAP, OPENS_DAY, POSITION, TIME, isAdded } from './columns.js';
import { entitySql } from './entity.js';
import type { EventsTask } from './task.js';

/** How a log's rows are taken as events. */
export interface Reading extends Pick<EventsTask, 'entity' | 'time' | 'keepsCopies'> {
  /** The log has dates, and no times of day. */
  isDaily: boolean;
  /** For the columns whose text spells amounts. */
  parsers: LabelParser[];
}

export async function queryOf(data: DataFrame): Promise<string> {
  return (await data.relation()).query;
}

export async function frameOf(session: Session, query: string): Promise<DataFrame> {
  return session.fromRelation({ query, fields: await session.database.describe(query) });
}

export function timeOf(fields: Field[], name: string): string {
  const [field] = requireFields(fields, [name], '--time');
  if (['time', 'integer', 'float'].includes(kindOf(field))) return timeSql(field.name);
  throw new BraiseError(
    `The time column "${name}" is ${field.type}. Set dateFormat, or convert it with strptime() in a transformer.`,
  );
}

/** The log's own columns, in an order that does not depend on the file's. */
export function columnList(fields: Field[]): string {
  const names = namesOf(fields).filter((name) => !isAdded(name));
  return names.sort(compareText).map(quoteName).join(', ');
}

/** All that it adds to an event depends on earlier events alone. A second log's entity takes the `entityType` of the first's. */
export async function inOrder(given: DataFrame, reading: Reading, entityType?: string): Promise<DataFrame> {
  const fields = await given.schema();
  const parsers = reading.parsers.filter(({ inputCol }) => findField(fields, inputCol)?.type === 'VARCHAR');
  const log = parsers.reduce(withParsedColumn, given);
  const named = entitySql(fields, reading.entity);
  const entity = entityType ? `try_cast(${named} as ${entityType})` : named;
  // JavaScript's times end at the millisecond.
  const time = `date_trunc('${reading.isDaily ? 'day' : 'millisecond'}', ${timeOf(fields, reading.time)})::TIMESTAMP`;
  const events = `select ${reading.keepsCopies ? '' : 'distinct'} *
    from (select *, ${entity} as ${ENTITY}, ${time} as ${TIME} from (${await queryOf(log)}))
    where ${ENTITY} is not null and isfinite(${TIME})`;
  const before = `lag(${TIME}) over history`;
  return frameOf(
    given.session,
    `select *, (row_number() over history)::INTEGER as ${POSITION},
       (epoch_ms(${TIME}) - epoch_ms(${before})) / ${DAY_MS} as ${GAP},
       coalesce((${before})::DATE < ${TIME}::DATE, true) as ${OPENS_DAY}
     from (${events})
     window history as (partition by ${ENTITY} order by ${TIME}, ${columnList(fields)})
     order by ${ENTITY}, ${POSITION}`,
  );
}

export async function entityTypeOf(log: DataFrame): Promise<string> {
  return requireFields(await log.schema(), [ENTITY], 'The log')[0].type;
}
