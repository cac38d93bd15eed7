// The SQL that makes cases, their features and their labels. A query of cases has the columns ENTITY and CUT_OFF.
import { DAY_MS } from '../../base/durations.js';
import { AS_OF } from '../../config/event-settings.js';
import { isNumeric } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { overWindow } from './aggregate.js';
import { AGE, CUT_OFF, ENTITY, TIME } from './columns.js';
import { timeTypeOf, type CaseRecord, type Design, type TableDesign } from './design.js';
import type { Feature } from './features.js';
import { intervalSql, labelName } from './task.js';

const KEYS = `${ENTITY}, ${CUT_OFF}`;
const CASES = '__braise_cases';

export const timeLiteral = (time: number): string => `epoch_ms(${time}::BIGINT)`;

const selection = (features: Feature[]): string =>
  features.map(({ name, sql }) => `, ${sql} as ${quoteName(name)}`).join('');

/** The entities that are active at each of these cut-offs, or one in so many of them. */
export function activeCases(design: Design, log: string, times: number[], oneIn = 1): string {
  const cutOffs = `select unnest([${times.map(timeLiteral).join(', ')}])::${timeTypeOf(design)} as ${CUT_OFF}`;
  const isActive = `${TIME} <= ${CUT_OFF} and ${TIME} > ${CUT_OFF} - ${intervalSql(design.task.active)}`;
  // Each cut-off draws other entities. DuckDB's hash of two values would keep their low bits in step, so it is hashed again.
  const isDrawn = oneIn > 1 ? `hash(hash(${ENTITY}, ${CUT_OFF})) % ${oneIn} = 0` : 'true';
  return `select distinct ${KEYS} from (${log}), (${cutOffs}) where ${isActive} and ${isDrawn}`;
}

/** Each case beside those of its entity's events that meet the condition. A case without any has one row of blanks. */
function withEvents(log: string, condition: string): string {
  return `select c.*, e.* exclude (${ENTITY}) from ${CASES} c left join (${log}) e on c.${ENTITY} = e.${ENTITY} and ${condition}`;
}

/** This join is the only way from a log to a feature, and it lets no event after the cut-off through. */
function featureQuery(log: string, features: Feature[]): string {
  const past = withEvents(log, `${TIME} <= ${CUT_OFF}`);
  const aged = `select *, (epoch_ms(${CUT_OFF}) - epoch_ms(${TIME})) / ${DAY_MS} as ${AGE} from (${past})`;
  return `select ${KEYS} ${selection(features)} from (${aged}) group by ${KEYS}`;
}

function labelSql({ label }: Design): string {
  const value = overWindow(label);
  if (label.type === 'BOOLEAN') return value;
  if (!isNumeric({ name: 'label', type: label.type })) return `${value}::VARCHAR`;
  return `case when isfinite(${value}::DOUBLE) then ${value}::DOUBLE end`;
}

function labelQuery(design: Design, log: string): string {
  const { task } = design;
  const coming = withEvents(log, `${TIME} > ${CUT_OFF} and ${TIME} <= ${CUT_OFF} + ${intervalSql(task.horizon)}`);
  return `select ${KEYS}, ${labelSql(design)} as ${quoteName(labelName(task))} from (${coming}) group by ${KEYS}`;
}

/** The cases under their public names, with features from `logs` and labels from `outcomes`, where those are given. */
export function caseTable(
  design: Design,
  cases: string,
  { logs = [], outcomes }: { logs?: string[]; outcomes?: string },
) {
  const parts = logs.map((log, at) => featureQuery(log, design.logs[at].features));
  if (outcomes) parts.unshift(labelQuery(design, outcomes));
  return `with ${CASES} as materialized (${cases})
    select ${ENTITY} as ${quoteName(design.task.entity)}, ${CUT_OFF} as ${AS_OF}, * exclude (${KEYS})
    from ${CASES} ${parts.map((part) => `join (${part}) using (${KEYS})`).join(' ')} order by ${CUT_OFF}, ${ENTITY}`;
}

/** The keys of a table that `caseTable` made, as a query of cases. */
export function casesIn({ task }: Design, table: string): string {
  return `select ${quoteName(task.entity)} as ${ENTITY}, ${AS_OF} as ${CUT_OFF} from (${table})`;
}

/** Adds to a table of cases the features that no log gives. `queries` are the undated tables, each with one row for an entity. */
export function withOtherFeatures(
  { design, tables, calendar }: Pick<CaseRecord, 'design' | 'tables' | 'calendar'>,
  table: string,
  queries: string[],
): string {
  const entity = quoteName(design.task.entity);
  const described = ({ features }: TableDesign, at: number): string =>
    `join (select ${KEYS} ${selection(features)} from (${casesIn(design, table)}) left join (${queries[at]}) using (${ENTITY})) using (${KEYS})`;
  return `select * exclude (${KEYS}) ${selection(calendar)}
    from (select *, ${entity} as ${ENTITY}, ${AS_OF} as ${CUT_OFF} from (${table})) ${tables.map(described).join(' ')}
    order by ${CUT_OFF}, ${ENTITY}`;
}
