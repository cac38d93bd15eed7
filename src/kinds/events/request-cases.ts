// Makes the cases of a served request, whose rows are the events of one entity or of several.
import { DAY_MS } from '../../base/durations.js';
import { longestOf } from '../../config/event-settings.js';
import type { ModelVersion } from '../../registry/model-version.js';
import type { Store } from '../../store/store.js';
import type { CaseMaker } from '../kind.js';
import { CUT_OFF, ENTITY, TIME } from './columns.js';
import { recordOf, timeTypeOf, type CaseRecord } from './design.js';
import { describedCases, readInputs } from './inputs.js';
import { frameOf, queryOf } from './log.js';
import { timeLiteral } from './queries.js';

/**
 * One entity's events do not show how long ago the last one was, so the moment is the present. A model of a log that ended
 * long ago would then find everyone gone, and takes the end of that log. A later event in the request moves either.
 */
function usualMoment({ design, end }: CaseRecord, now: number, log: string): string {
  const isCurrent = now - end <= longestOf(design.task.active) + DAY_MS;
  return `greatest(${timeLiteral(isCurrent ? now : end)}, (select max(${TIME}) from (${log})))`;
}

export async function caseMaker(store: Store, version: ModelVersion): Promise<CaseMaker> {
  const record = await recordOf(store, version);
  return async (config, events, asOf) => {
    const { session } = events;
    const inputs = await readInputs({ config, session }, record, events);
    const log = await queryOf(inputs.logs[0]);
    const moment = asOf ? timeLiteral(asOf.getTime()) : usualMoment(record, session.now.getTime(), log);
    const cases = `select distinct ${ENTITY}, ${moment}::${timeTypeOf(record.design)} as ${CUT_OFF} from (${log}) where ${TIME} <= ${moment}`;
    return frameOf(session, await describedCases(record, inputs, cases));
  };
}
