// The rows that bring a forecast what is known ahead. Their other columns are blank, as they have to be.
import type { Finding } from '../../checks/findings.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isSameName, kindOf, type Field } from '../../data/field.js';
import { sql } from '../../data/sql.js';
import { timeColumns, type ForecastTask } from '../../ml/forecasting/series.js';
import type { Tables } from '../../model/fingerprints.js';
import type { Expectations } from '../kind.js';

const isTime = (field: Field | undefined): boolean => field !== undefined && kindOf(field) === 'time';

/** Without the rows of a horizon after the last label. Undefined where there are none, or they cannot be told. */
async function historyOf({ loaded, data }: Tables, task: ForecastTask): Promise<Tables | undefined> {
  const made = await data.schema();
  const before = findField(await loaded.schema(), task.timeCol);
  const after = findField(made, task.timeCol);
  if (!before || !after || !findField(made, task.labelCol)) return undefined;
  if (before.type !== after.type && !(isTime(before) && isTime(after))) return undefined;
  const time = sql.column(task.timeCol);
  const label = sql.column(task.labelCol);
  // The transformer may make the label, so it is its rows that tell which times are to come.
  const coming = sql`select distinct ${time} from data where ${time} > (select max(${time}) from data where ${label} is not null)
    order by 1 limit ${task.horizon}`;
  const without = (rows: DataFrame): DataFrame =>
    data.session.sql(sql`select * from given anti join (${coming}) using (${time})`, { given: rows, data });
  const history = { loaded: without(loaded), data: without(data) };
  return (await history.loaded.count()) < (await loaded.count()) ? history : undefined;
}

/** Only those blanks count that the history has too. Known columns have no excuse. */
export function expectationsOf(task: ForecastTask): Expectations {
  const mayBeComing = ({ check, column }: Finding): boolean =>
    check === 'blanks' && !task.knownCols.some((name) => isSameName(name, column));
  return {
    keyColumns: [...task.seriesCols, ...timeColumns(task)],
    subsetColumns: task.seriesCols,
    async excuse(findings, tables, recheck) {
      const history = task.knownCols.length > 0 && findings.some(mayBeComing) && (await historyOf(tables, task));
      if (!history) return findings;
      return [...findings.filter((finding) => !mayBeComing(finding)), ...(await recheck(history)).filter(mayBeComing)];
    },
  };
}
