// The rows that bring a forecast what is known ahead. Their other columns are blank, as they have to be.
import type { DataFrame } from '../../data/dataframe.js';
import { findField, foldName, kindOf, type Field } from '../../data/field.js';
import { sql } from '../../data/sql.js';
import type { ForecastTask } from '../../ml/forecasting/series.js';
import type { Tables } from '../../model/fingerprints.js';
import { DataChecker, type Finding } from '../../checks/findings.js';

const isTime = (field: Field | undefined): boolean => field !== undefined && kindOf(field) === 'time';

/** Without the rows of a horizon after the last label. Undefined where there are none, or they cannot be told. */
async function historyOf({ loaded, data }: Tables, task: ForecastTask): Promise<Tables | undefined> {
  const [given, made] = [await loaded.schema(), await data.schema()];
  const [before, after] = [findField(given, task.timeCol), findField(made, task.timeCol)];
  if (!before || !after || !findField(made, task.labelCol)) return undefined;
  if (before.type !== after.type && !(isTime(before) && isTime(after))) return undefined;
  const [time, label] = [sql.column(task.timeCol), sql.column(task.labelCol)];
  // The transformer may make the label, so it is its rows that tell which times are to come.
  const coming = sql`select distinct ${time} from data where ${time} > (select max(${time}) from data where ${label} is not null)
    order by 1 limit ${task.horizon}`;
  const without = (rows: DataFrame): DataFrame =>
    data.session.sql(sql`select * from given anti join (${coming}) using (${time})`, { given: rows, data });
  const history = { loaded: without(loaded), data: without(data) };
  return (await history.loaded.count()) < (await loaded.count()) ? history : undefined;
}

/** The findings of `checker`, with only those blanks that `check` finds in the history too. Known columns have no excuse. */
export async function besideComingRows(
  { findings, settings }: DataChecker,
  tables: Tables,
  task: ForecastTask | undefined,
  check: (checker: DataChecker, history: Tables) => Promise<unknown>,
): Promise<Finding[]> {
  const known = task?.knownCols.map(foldName) ?? [];
  const mayBeComing = (own: Finding): boolean => own.check === 'blanks' && !known.includes(foldName(own.column ?? ''));
  const history = task && known.length > 0 && findings.some(mayBeComing) && (await historyOf(tables, task));
  if (!history) return findings;
  const again = new DataChecker(settings);
  await check(again, history);
  return [...findings.filter((own) => !mayBeComing(own)), ...again.findings.filter(mayBeComing)];
}
