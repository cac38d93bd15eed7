// A recipe's transformer gets the whole log, and could carry the future into the past. So it is tried on the first half too.
import { rowsBefore, spanOf } from '../../backtest/calendar.js';
import { BraiseError } from '../../base/errors.js';
import { listNames } from '../../base/text.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isSameName, kindOf, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { timeSql } from '../../data/times.js';
import { componentFor } from '../../recipe/recipe.js';
import type { PlanScope } from '../kind.js';
import { queryOf } from './log.js';
import type { EventsTask } from './task.js';

/** A transformer may round times down, as to their day or week. So the events of the last days before the cut are not compared. */
const MARGIN = 'interval 32 day';

/** The number of events before a time, and then a hash of each column's values in them. */
async function digestsBefore(events: DataFrame, fields: Field[], timeColumn: string, time: number) {
  // The last digits of a running sum depend on how many rows there are.
  const valueOf = (field: Field): string =>
    kindOf(field) === 'float' ? `try_cast(${quoteName(field.name)} as FLOAT)` : quoteName(field.name);
  const sums = fields.map((field) => `sum(hash(${timeSql(timeColumn)}, ${valueOf(field)}))::VARCHAR`);
  const [digests] = await events.session.database.textRows(
    `select count(*)::VARCHAR, ${sums.join(', ')} from (${await queryOf(events)})
     where ${timeSql(timeColumn)} < epoch_ms(${time}::BIGINT) - ${MARGIN}`,
  );
  return digests;
}

/** `events` are what the transformer made of the `loaded` rows. Where it makes the times themselves, there is no half to give it. */
export async function requireNoHindsight(scope: PlanScope, task: EventsTask, loaded: DataFrame, events: DataFrame) {
  const time = findField(await loaded.schema(), task.time);
  if (!time || !findField(await events.schema(), task.time)) return;
  if ((await loaded.filter(`${timeSql(time.name)} is not null`).count()) === 0) return;
  const middle = Math.round((await spanOf(loaded, time.name)).middle);
  const transformer = componentFor(scope.recipe, 'transformer', scope.config.task);
  const transform = async (rows: DataFrame) => (await transformer?.transform(scope.config, rows)) ?? rows;
  const half = await scope.open(await scope.checkpoint(rowsBefore(loaded, time.name, middle)));
  const early = await scope.open(await scope.checkpoint(await transform(half)));
  const earlyFields = await early.schema();
  const fields = (await events.schema()).filter(
    ({ name }) => findField(earlyFields, name) && !task.excluded.some((excluded) => isSameName(excluded, name)),
  );
  const [rowsThen, ...then] = await digestsBefore(early, fields, task.time, middle);
  const [rowsNow, ...now] = await digestsBefore(events, fields, task.time, middle);
  const changed = fields.filter((_, at) => then[at] !== now[at]).map(({ name }) => name);
  if (rowsThen === rowsNow && changed.length === 0) return;
  const what =
    rowsThen === rowsNow
      ? `its values of ${listNames(changed, 5)} for an event depend`
      : 'which events it keeps depends';
  throw new BraiseError(
    `The transformer lets the model see the future: ${what} on later events. Use only the event itself and earlier ones, or write an aggregate under events.features.`,
  );
}
