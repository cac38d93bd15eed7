// The outcomes of logged predictions, made from the log itself.
import { DAY_MS } from '../../base/durations.js';
import { AS_OF, longestOf } from '../../config/event-settings.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, requireFields } from '../../data/field.js';
import { scanLayout } from '../../data/layout.js';
import { quoteName } from '../../data/sql.js';
import type { ModelVersion } from '../../registry/model-version.js';
import { RowLog } from '../../registry/row-log.js';
import { openCheckpoint } from '../../store/checkpoints.js';
import { DamagedError } from '../../store/documents.js';
import type { Store } from '../../store/store.js';
import { stored } from '../../data/stored.js';
import { CUT_OFF, ENTITY } from './columns.js';
import { recordOf, timeTypeOf, type Design } from './design.js';
import { entityTypeOf, frameOf, inOrder, queryOf } from './log.js';
import { caseTable, timeLiteral } from './queries.js';
import { readDays, spanOf, usualSilence } from './span.js';
import { intervalSql, labelName } from './task.js';

/** Over a shorter horizon, even a last day that looks whole may lack enough to matter. */
const LONG_HORIZON = 7 * DAY_MS;

export interface Outcomes {
  log: DataFrame;
  /** SQL for whether the log has all of the horizon after a cut-off. */
  covers(cutOff: string): string;
}

export async function readOutcomes({ task, label, logs: [{ reading }] }: Design, events: DataFrame): Promise<Outcomes> {
  requireFields(await events.schema(), label.reads, 'The label');
  const log = await stored(await inOrder(events, reading));
  const span = spanOf((await readDays(log)).days, reading.isDaily);
  if (!span) return { log, covers: () => 'false' };
  const lacksLastDay = span.isUnfinished || (reading.isDaily && longestOf(task.horizon) < LONG_HORIZON);
  const from = timeLiteral(span.start - Math.max(DAY_MS, usualSilence(span.days)));
  const to = timeLiteral(span.end - (lacksLastDay ? DAY_MS : 0));
  const covers = (cutOff: string): string => {
    const end = `${cutOff} + ${intervalSql(task.horizon)}`;
    const holes = span.holes.map(
      (hole) => `(${end} <= ${timeLiteral(hole.from)} or ${cutOff} >= ${timeLiteral(hole.to)})`,
    );
    return `(${[`${cutOff} >= ${from}`, `${end} <= ${to}`, ...holes].join(' and ')})`;
  };
  return { log, covers };
}

/** A table of the cases that were predicted. The match tells of those parts of the prediction log that it cannot use. */
async function loggedCases(store: Store, name: string, design: Design, log: DataFrame): Promise<string> {
  const { database } = log.session;
  const { entity } = design.task;
  const [entityType, timeType] = [await entityTypeOf(log), timeTypeOf(design)];
  const table = await database.fillTable([`${ENTITY} ${entityType}`, `${CUT_OFF} ${timeType}`], () => undefined);
  for (const ref of new Set((await new RowLog(store, 'predictions', name).batches()).flatMap(({ tables }) => tables))) {
    const layout = await openCheckpoint(store, ref).catch((error: unknown) => {
      if (!(error instanceof DamagedError)) throw error;
    });
    if (!layout || ![entity, AS_OF].every((column) => findField(layout.columns, column))) continue;
    const keys = `try_cast(${quoteName(entity)} as ${entityType}), try_cast(${AS_OF} as ${timeType})`;
    await database.run(`insert into ${table} select ${keys} from (${scanLayout(layout)})`);
  }
  return `select distinct * from ${table} where ${ENTITY} is not null`;
}

/** A case whose horizon has not passed has no label yet. */
export async function outcomesInLog(store: Store, version: ModelVersion, events: DataFrame): Promise<DataFrame> {
  const { design } = await recordOf(store, version);
  const outcomes = await readOutcomes(design, events);
  const cases = await loggedCases(store, version.name, design, outcomes.log);
  const table = caseTable(design, cases, { outcomes: await queryOf(outcomes.log) });
  const label = quoteName(labelName(design.task));
  const query = `select * replace (case when ${outcomes.covers(AS_OF)} then ${label} end as ${label}) from (${table})`;
  return stored(await frameOf(events.session, query));
}
