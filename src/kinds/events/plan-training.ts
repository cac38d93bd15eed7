// Plans the cases that a model of events learns from.
import { isoOf } from '../../backtest/calendar.js';
import { BraiseError } from '../../base/errors.js';
import { didYouMean, plural } from '../../base/text.js';
import { longestOf } from '../../config/event-settings.js';
import type { Checkpoint } from '../../contracts/values.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField, isSameName } from '../../data/field.js';
import type { PlanScope } from '../kind.js';
import { chooseCutOffs, rangeOf, type Range } from './cut-offs.js';
import type { Design } from './design.js';
import { drawDesign, eventsNoun, orderLog, type OrderedLog } from './draw-design.js';
import { entityTypeOf, queryOf } from './log.js';
import { activeCases } from './queries.js';
import { readDays, spanOf, type Span } from './span.js';
import { requireEventsTask, type EventsTask } from './task.js';
import { byEntity, readWith, requireOverlap, withNames } from './with-tables.js';
import type { Work } from './work.js';

/** More cases hardly change a model, and they cost minutes. */
const MAX_CASES = 200_000;
const MAX_VALUES = 20_000_000;

export function warnOfStrays(scope: PlanScope, { strays, end }: Span): void {
  if (strays > 0)
    scope.warn(
      `The log is taken to end on ${isoOf(end)}, without ${plural(strays, 'event')} long after all others. Look for a mistyped date.`,
    );
}

async function readOthers(scope: PlanScope, task: EventsTask, main: DataFrame) {
  const entityType = await entityTypeOf(main);
  const logs: OrderedLog[] = [];
  const tables: Work['tables'] = [];
  const columns: string[] = [];
  for (const name of withNames(scope.config)) {
    const given = await readWith(scope, name, task.entity);
    if (findField(await given.schema(), task.time)) {
      const log = await orderLog(scope, given, { name, task, entityType });
      await requireOverlap(log.rows, main, name);
      logs.push(log);
    } else {
      const rows = await scope.checkpoint(await byEntity(given, name, task.entity, entityType));
      await requireOverlap(await scope.open(rows), main, name);
      tables.push({ name, rows });
      columns.push(...(await given.columns()));
    }
  }
  return { logs, tables, columns };
}

function requireKnown(excluded: string[], known: string[]): void {
  const unknown = excluded.find(
    (name) => !known.some((each) => [name, name.split('.')[0]].some((part) => isSameName(each, part))),
  );
  if (unknown !== undefined)
    throw new BraiseError(
      `"exclude" names "${unknown}", which is no column and no feature.${didYouMean(unknown, known)} Correct the name.`,
    );
}

/** The mean number of active entities, by three times in the range. */
async function usualEntities(design: Design, log: DataFrame, { from, to }: Range): Promise<number> {
  const times = [1 / 6, 1 / 2, 5 / 6].map((part) => Math.round(from + part * (to - from)));
  return (await log.session.database.count(activeCases(design, await queryOf(log), times))) / times.length;
}

/** `live` is the design of the version that a retraining goes on from. */
export async function planTraining(scope: PlanScope, events: Checkpoint, live?: Design): Promise<Work> {
  const task = requireEventsTask(scope.config);
  const name = live?.logs[0].name ?? eventsNoun(scope.config);
  const main = await orderLog(scope, await scope.open(events), { name, task });
  const others = await readOthers(scope, task, main.rows);
  const logs = [main, ...others.logs];
  const { design, notes, known } = await drawDesign(scope, task, logs, live);
  requireKnown(task.excluded, [...known, ...others.columns]);

  const [mainDays, ...otherDays] = await Promise.all(logs.map(({ rows }) => readDays(rows)));
  const { isDaily } = main.reading;
  const span = spanOf(mainDays.days, isDaily);
  if (!span) throw new Error('A log with events has no days.');
  warnOfStrays(scope, span);
  const range = rangeOf(span, task, isDaily);
  const horizon = longestOf(task.horizon);
  const features = design.logs.flatMap((log) => log.features).length;
  const { times, oneIn } = chooseCutOffs(span, range, {
    horizon,
    isDaily,
    entities: await usualEntities(design, main.rows, range),
    maxCases: Math.min(MAX_CASES, MAX_VALUES / features),
  });
  return {
    design,
    logs: logs.map(({ checkpoint }) => checkpoint),
    tables: others.tables,
    cutOffs: times.map((time) => ({
      time,
      digests: [mainDays.digestUpTo(time + horizon), ...otherDays.map((days) => days.digestUpTo(time))],
      oneIn,
      isLabelled: true,
    })),
    end: span.end,
    source: events.ref,
    notes: [...notes, ...logs.flatMap((log) => log.notes)],
  };
}
