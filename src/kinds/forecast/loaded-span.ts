// Where a transformer adds rows up to periods, only the loaded rows can show that the last period is not over.
import { HOUR_MS } from '../../base/durations.js';
import type { ConfigProperties } from '../../config/properties.js';
import { TIME_KEY } from '../../config/keys.js';
import { setting } from '../../config/settings.js';
import { DataFrame } from '../../data/dataframe.js';
import { findField, kindOf } from '../../data/field.js';
import { planOf } from '../../data/plan.js';
import { timeSql } from '../../data/times.js';
import { gapsBetween, quantile } from '../../ml/forecasting/statistics.js';
import { findTimeColumn } from '../../model/time-column.js';

const LATEST_TIMES = 1000;
/** Nights and weekends are among the gaps up to this quantile, and an outage is not. */
const USUAL_GAPS = 0.98;

/** `data`, whose time column says from when to when the loaded rows reach. */
export async function withLoadedSpan(config: ConfigProperties, loaded: DataFrame, data: DataFrame): Promise<DataFrame> {
  const [fields, made] = [await loaded.schema(), await data.schema()];
  const names = setting(config, 'forecast.timeColumn') ?? '';
  const target = findField(made, names) ?? findField(made, names.split(',')[0].trim());
  if (!target || (await data.count()) >= (await loaded.count())) return data;
  const named = [setting(config, TIME_KEY) ?? '', names].map((name) => findField(fields, name));
  const column = named.find((field) => field && kindOf(field) === 'time')?.name ?? (await findTimeColumn(loaded));
  if (column === undefined) return data;
  const hour = `epoch_ms(date_trunc('hour', ${timeSql(column)}))::DOUBLE`;
  const found = await loaded.session
    .sql(`select distinct ${hour} as time from loaded where ${hour} is not null order by 1`, { loaded })
    .collect<{ time: number }>();
  const times = found.map(({ time }) => time);
  if (times.length < 2) return data;
  const wait = Math.max(HOUR_MS, quantile(gapsBetween(times.slice(-LATEST_TIMES)), USUAL_GAPS));
  const loadedSpan = { from: times[0], until: times[times.length - 1] + wait };
  return new DataFrame(data.session, async () => {
    const relation = await data.relation();
    const marked = relation.fields.map((field) => (field.name === target.name ? { ...field, loadedSpan } : field));
    return planOf({ ...relation, fields: marked });
  });
}
