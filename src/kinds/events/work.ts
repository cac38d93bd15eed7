// What the stage `events` hands to the cut-offs, and the cases of one of them.
import { DAY_MS } from '../../base/durations.js';
import { AS_OF } from '../../config/event-settings.js';
import type { Checkpoint, Ref } from '../../contracts/values.js';
import { CUT_OFF, ENTITY, TIME } from './columns.js';
import { timeTypeOf, type Design } from './design.js';
import { activeCases, caseTable, timeLiteral } from './queries.js';

/** With the design, it decides the cases. So it is their key in the cache. */
export interface CutOff {
  time: number;
  /** For each log, a hash of the events that the cut-off reads. */
  digests: string[];
  /** One in so many entities is a case. */
  oneIn: number;
  isLabelled: boolean;
  /** The log has only a part of the cut-off's day. */
  isUnfinished?: boolean;
}

export interface Work {
  design: Design;
  /** In the order of the design's. */
  logs: Checkpoint[];
  /** The undated tables. */
  tables: { name: string; rows: Checkpoint }[];
  cutOffs: CutOff[];
  end: number;
  source: Ref;
  notes: string[];
}

/** Whoever has no event yet on an unfinished day is seen as on the day before, and so does not seem to have stayed away. */
function onUnfinishedDay(design: Design, logs: string[], time: number): string {
  const [today, yesterday] = [time, time - DAY_MS].map((day) => `${timeLiteral(day)}::${timeTypeOf(design)}`);
  const cameToday = `${ENTITY} in (select ${ENTITY} from (${logs[0]}) where ${TIME} = ${today})`;
  const cases = `select ${ENTITY}, if(${cameToday}, ${today}, ${yesterday}) as ${CUT_OFF} from (${activeCases(design, logs[0], time)})`;
  return `select * replace (${today} as ${AS_OF}) from (${caseTable(design, cases, { logs })})`;
}

/** `logs` are queries of the ordered logs. */
export function cutOffQuery(design: Design, logs: string[], { time, oneIn, isLabelled, isUnfinished }: CutOff): string {
  if (isUnfinished) return onUnfinishedDay(design, logs, time);
  const [log] = logs;
  return caseTable(design, activeCases(design, log, time, oneIn), { logs, outcomes: isLabelled ? log : undefined });
}
