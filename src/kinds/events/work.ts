// What the stage `events` hands to the cut-offs, and how their cases are made.
import { DAY_MS } from '../../base/durations.js';
import { AS_OF } from '../../config/event-settings.js';
import type { Checkpoint, Ref } from '../../contracts/values.js';
import type { DataFrame, Session } from '../../data/dataframe.js';
import { CUT_OFF, ENTITY, TIME } from './columns.js';
import { timeTypeOf, type Design } from './design.js';
import { frameOf } from './log.js';
import { activeCases, caseTable, timeLiteral } from './queries.js';

const AT_ONCE = { cutOffs: 32, events: 400_000 };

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
  /** An ID that stands for no entity in particular, as text. */
  placeholder?: string;
  start: number;
  end: number;
  source: Ref;
  notes: string[];
}

/** How many cut-offs one activity makes. Small ones go together, since planning their query takes longer than running it. */
export function cutOffsAtOnce({ logs, cutOffs }: Work): number {
  const events = logs.reduce((sum, { rows }) => sum + rows, 0) / (cutOffs.at(0)?.oneIn ?? 1);
  return Math.max(1, Math.min(AT_ONCE.cutOffs, Math.floor(AT_ONCE.events / events)));
}

/** Whoever has no event yet on an unfinished day is seen as on the day before, and so does not seem to have stayed away. */
function onUnfinishedDay(design: Design, logs: string[], time: number): string {
  const [today, yesterday] = [time, time - DAY_MS].map((day) => `${timeLiteral(day)}::${timeTypeOf(design)}`);
  const cameToday = `${ENTITY} in (select ${ENTITY} from (${logs[0]}) where ${TIME} = ${today})`;
  const cases = `select ${ENTITY}, if(${cameToday}, ${today}, ${yesterday}) as ${CUT_OFF} from (${activeCases(design, logs[0], [time])})`;
  return `select * replace (${today} as ${AS_OF}) from (${caseTable(design, cases, { logs })}) order by 1`;
}

/** Makes the cases of some of a run's cut-offs, which differ only in their times, and counts those of each. `logs` are queries of the ordered logs. */
export async function casesOfCutOffs(
  session: Session,
  design: Design,
  logs: string[],
  cutOffs: CutOff[],
): Promise<{ cases: DataFrame; counts: number[] }> {
  const { database } = session;
  const [{ oneIn, isLabelled, isUnfinished }] = cutOffs;
  const times = cutOffs.map(({ time }) => time);
  const [log] = logs;
  const query = isUnfinished
    ? onUnfinishedDay(design, logs, times[0])
    : caseTable(design, activeCases(design, log, times, oneIn), { logs, outcomes: isLabelled ? log : undefined });
  const table = await database.runOnce(query);
  const rows = await database.textRows(
    `select epoch_ms(${AS_OF})::VARCHAR, count(*)::VARCHAR from (${table}) group by 1`,
  );
  const counts = new Map(rows.map(([time, count]) => [Number(time), Number(count)]));
  return { cases: await frameOf(session, table), counts: times.map((time) => counts.get(time) ?? 0) };
}
