// Plans the cases that a model of events is asked about: those at the end of the log, or at the moments of `--as-of`.
import { isoOf } from '../../backtest/calendar.js';
import { DAY_MS } from '../../base/durations.js';
import { BraiseError } from '../../base/errors.js';
import { plural } from '../../base/text.js';
import { longestOf } from '../../config/event-settings.js';
import { setting } from '../../config/settings.js';
import type { Checkpoint } from '../../contracts/values.js';
import type { PlanScope } from '../kind.js';
import { MAX_CUT_OFFS } from './cut-offs.js';
import { parseCutOff, type CaseRecord } from './design.js';
import { readInputs } from './inputs.js';
import { describeHole, warnOfStrays } from './plan-training.js';
import { holeNear, readDays, spanOf, usualSilence, type Span } from './span.js';
import type { Work } from './work.js';

function askedTimes({ config }: PlanScope, isDaily: boolean): number[] | undefined {
  const times = setting(config, 'score.asOf')?.map((date) => date.getTime());
  const distinct = times && new Set(isDaily ? times.map((time) => Math.floor(time / DAY_MS) * DAY_MS) : times);
  if (distinct && distinct.size > MAX_CUT_OFFS)
    throw new BraiseError(`--as-of has more than ${MAX_CUT_OFFS} moments. Score them in several runs.`);
  return distinct && [...distinct].sort((a, b) => a - b);
}

/** An export that is out of date makes everyone look gone. */
function warnIfStale(scope: PlanScope, name: string, span: Span | undefined, time: number): void {
  if (span && time - span.end > DAY_MS + 2 * usualSilence(span.days.toReversed()))
    scope.warn(
      `The ${name} end on ${isoOf(span.end)}, so the predictions for ${isoOf(time)} take it that there were none since. If there were, give a newer export.`,
    );
}

/** In an export of only the last weeks, every entity looks new and has done little. */
function warnIfShort(scope: PlanScope, { design, cutOffs, start }: CaseRecord, span: Span, time: number): void {
  const learned = Math.min(parseCutOff(cutOffs[cutOffs.length >> 1].time) - start, longestOf(design.task.active));
  const [given, usual] = [Math.max(0, time - span.start), learned].map((length) => Math.round(length / DAY_MS));
  if (given < usual / 2 && span.start > start)
    scope.warn(
      `The log has ${plural(given, 'day')} of history by ${isoOf(time)}, but the model learned from about ${usual}, so its predictions will be off. Give the whole log.`,
    );
}

export async function planScoring(scope: PlanScope, events: Checkpoint, record: CaseRecord): Promise<Work> {
  const { design } = record;
  const { isDaily } = design.logs[0].reading;
  const inputs = await readInputs(scope, record, await scope.open(events));
  const logs: Checkpoint[] = [];
  for (const log of inputs.logs) logs.push(await scope.session.database.streaming(() => scope.checkpoint(log)));
  if (logs[0].rows === 0 && events.rows > 0)
    throw new BraiseError(
      `No row has both an entity in "${design.task.entity}" and a date or time in "${design.task.time}". Check the export.`,
    );
  const days = await Promise.all(logs.map(async (log) => readDays(await scope.open(log))));
  const spans = days.map((each) => spanOf(each.days, isDaily));
  const [span] = spans;
  const end = span?.end ?? record.end;
  const asked = askedTimes(scope, isDaily);
  const times = asked ?? [end];
  const isUnfinished = !asked && span?.isUnfinished;
  if (span && !asked) warnOfStrays(scope, span);
  if (span) warnIfShort(scope, record, span, times[0]);
  if (isUnfinished)
    scope.warn(
      `The log has only a part of ${isoOf(end)}, so whoever has no event on that day is scored as on the day before.`,
    );
  // A hole that begins later is nothing to these moments.
  const horizon = longestOf(design.task.horizon);
  const [hole] = times
    .flatMap((time) => (span && holeNear(span, time, horizon)) ?? [])
    .filter(({ from }) => from < Math.max(...times));
  if (hole) scope.warn(`${describeHole(hole)}, so everyone looks quieter than they may have been. Check the export.`);
  for (const [at, { name }] of design.logs.entries()) warnIfStale(scope, name, spans[at], Math.max(...times));

  const tables: Work['tables'] = [];
  for (const [at, { name }] of record.tables.entries())
    tables.push({ name, rows: await scope.checkpoint(inputs.tables[at]) });
  const cutOffs = times.map((time) => ({
    time,
    digests: days.map((each) => each.digestUpTo(time)),
    oneIn: 1,
    isLabelled: false,
    isUnfinished,
  }));
  return { design, logs, tables, cutOffs, start: span?.start ?? end, end, source: events.ref, notes: [] };
}
