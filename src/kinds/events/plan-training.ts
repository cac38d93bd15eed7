// Plans the cases that a model of events learns from.
import { isoOf } from '../../backtest/calendar.js';
import { BraiseError } from '../../base/errors.js';
import { didYouMean, formatPercent, plural } from '../../base/text.js';
import { longestOf } from '../../config/event-settings.js';
import type { Checkpoint } from '../../contracts/values.js';
import type { DataFrame } from '../../data/dataframe.js';
import { isSameName } from '../../data/field.js';
import type { PlanScope } from '../kind.js';
import { ENTITY } from './columns.js';
import { chooseCutOffs, rangeOf, type Range } from './cut-offs.js';
import { logFeaturesOf, type Design } from './design.js';
import { drawDesign, eventsNoun, orderLog, type OrderedLog } from './draw-design.js';
import { entityTypeOf, queryOf } from './log.js';
import { activeCases } from './queries.js';
import { holeNear, readDays, spanOf, type Hole, type Span } from './span.js';
import { requireEventsTask, type EventsTask } from './task.js';
import { byEntity, readWith, requireOverlap, timeColumnOf, withNames } from './with-tables.js';
import type { Work } from './work.js';

/** More cases hardly change a model, and they cost minutes. */
const MAX_CASES = 200_000;
const MAX_VALUES = 20_000_000;
/** A placeholder has so many times the events of the next entity, among at least so many entities. */
const PLACEHOLDER = { times: 10, entities: 100 };

export function warnOfStrays(scope: PlanScope, { strays, end }: Span): void {
  if (strays > 0)
    scope.warn(
      `The log is taken to end on ${isoOf(end)}, without ${plural(strays, 'event')} long after all others. Look for a mistyped date.`,
    );
}

export const describeHole = ({ from, to }: Hole): string =>
  `The log has no event between ${isoOf(from)} and ${isoOf(to)}`;

function awayFromHoles(scope: PlanScope, span: Span, times: number[], horizon: number): number[] {
  const [hole] = times.flatMap((time) => holeNear(span, time, horizon) ?? []);
  if (!hole) return times;
  const kept = times.filter((time) => !holeNear(span, time, horizon));
  if (!(Math.max(...kept) - Math.min(...kept) >= horizon))
    throw new BraiseError(
      `${describeHole(hole)}, which leaves too few cut-offs to learn from. Export the missing events, or give a shorter --horizon.`,
    );
  scope.warn(
    `${describeHole(hole)}. Everyone would look gone, so the ${plural(times.length - kept.length, 'cut-off')} around that time cannot be used.`,
  );
  return kept;
}

/** An ID such as GUEST or 0 stands for many, and its errors would outweigh those of all real entities. */
async function findPlaceholder(scope: PlanScope, log: DataFrame): Promise<string | undefined> {
  const [[entity, events, entities], next] = await scope.session.database.textRows(
    `select ${ENTITY}::VARCHAR, count(*)::VARCHAR, (count(*) over ())::VARCHAR from (${await queryOf(log)})
     group by ${ENTITY} order by count(*) desc limit 2`,
  );
  if (Number(entities) < PLACEHOLDER.entities || Number(events) < PLACEHOLDER.times * Number(next[1])) return undefined;
  scope.warn(
    `"${entity}" has ${formatPercent(Number(events) / (await log.count()))} of all events, far more than any other entity. It is taken for a placeholder, and is not learned from.`,
  );
  return entity ?? undefined;
}

async function readOthers(scope: PlanScope, task: EventsTask, main: DataFrame) {
  const entityType = await entityTypeOf(main);
  const logs: OrderedLog[] = [];
  const tables: Work['tables'] = [];
  const columns: string[] = [];
  for (const name of withNames(scope.config)) {
    const given = await readWith(scope, name, task.entity);
    const time = await timeColumnOf(given, task);
    if (time) {
      const log = await orderLog(scope, given, { name, task: { ...task, time }, entityType });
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
  const features = logFeaturesOf(design).length;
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
    cutOffs: awayFromHoles(scope, span, times, horizon).map((time) => ({
      time,
      digests: [mainDays.digestUpTo(time + horizon), ...otherDays.map((days) => days.digestUpTo(time))],
      oneIn,
      isLabelled: true,
    })),
    placeholder: await findPlaceholder(scope, main.rows),
    start: span.start,
    end: span.end,
    source: events.ref,
    notes: [...notes, ...logs.flatMap((log) => log.notes)],
  };
}
