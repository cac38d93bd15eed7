// Screens the columns that describe the entities as they are today: those of undated tables, and those that a log repeats on every event.
import { DAY_MS } from '../../base/durations.js';
import { once } from '../../base/once.js';
import { listNames } from '../../base/text.js';
import { AS_OF } from '../../config/event-settings.js';
import type { DataFrame } from '../../data/dataframe.js';
import { isNumeric, isSameName, kindOf, namesOf, requireFields } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import { leakingColumns } from '../../evaluation/leaks.js';
import type { PlanScope } from '../kind.js';
import { stored } from '../../data/stored.js';
import { CUT_OFF, ENTITY, TIME } from './columns.js';
import { logFeaturesOf, timeTypeOf, type TableDesign } from './design.js';
import { Names } from './draw-design.js';
import { IDENTITY_MAP } from './entity.js';
import type { Feature } from './features.js';
import { knowsWhatCameLater, readRanks, type Views } from './hindsight.js';
import { frameOf, queryOf } from './log.js';
import { caseTable, casesIn, timeLiteral, withOtherFeatures } from './queries.js';
import { leavesOf, sourceName, sourceSql } from './sources.js';
import { labelName } from './task.js';
import type { Work } from './work.js';

/** The columns are judged on so many entities at each of two cut-offs. */
const SAMPLE_ENTITIES = 3000;
/** A few dates may follow a cut-off innocently, as where a guest signs up after the first order. */
const FEW_LATE_DATES = 0.02;

interface Candidate extends Feature {
  path: string[];
  /** A date that lies after the cut-off for many cases. */
  isLate: boolean;
}

/** Some cases of one cut-off with their labels, and how the log shows them. */
interface Probe extends Views {
  cases: string;
}

async function probeAt(
  scope: PlanScope,
  { design, logs: checkpoints, end }: Work,
  all: string,
  time: string,
): Promise<Probe> {
  const { session } = scope;
  const logs = await Promise.all(checkpoints.map(async (log) => queryOf(await scope.open(log))));
  const entity = quoteName(design.task.entity);
  const drawn = `select * from (${all}) where ${AS_OF}::VARCHAR = ${quoteText(time)} order by hash(${entity}), ${entity} limit ${SAMPLE_ENTITIES}`;
  const atCutOff = await stored(await frameOf(session, `select * from (${drawn}) order by ${entity}`));
  const cases = await queryOf(atCutOff);
  const lastMoment = `${timeLiteral(end)}::${timeTypeOf(design)}`;
  const moved = `select ${ENTITY}, ${lastMoment} as ${CUT_OFF} from (${casesIn(design, cases)})`;
  const atEnd = await stored(await frameOf(session, caseTable(design, moved, { logs })));
  const [[shareKnown]] = await session.database.textRows(
    `select least(sum(known) / sum(events), avg((cut_off - first + 1) / (${end} - first + 1)))::VARCHAR from (
       select count(*) filter (${TIME} <= ${CUT_OFF}) as known, count(*) as events,
         min(epoch_ms(${TIME})) as first, min(epoch_ms(${CUT_OFF})) as cut_off
       from (${casesIn(design, cases)}) join (${logs[0]}) using (${ENTITY}) group by ${ENTITY})`,
  );
  const names = namesOf(logFeaturesOf(design).filter(({ isUndated }) => !isUndated));
  const fields = requireFields(await atEnd.schema(), names, 'The cases').filter(isNumeric);
  return {
    cases,
    atCutOff: await readRanks(atCutOff, fields),
    atEnd: await readRanks(atEnd, fields),
    shareKnown: Number(shareKnown),
  };
}

async function candidatesOf({ design }: Work, table: DataFrame, cases: string): Promise<Candidate[]> {
  const { database } = table.session;
  const { entity, excluded } = design.task;
  const query = await queryOf(table);
  const candidates: Candidate[] = [];
  for (const path of await leavesOf(table)) {
    const [name, value] = [sourceName({ path }), sourceSql({ path })];
    if ([entity, IDENTITY_MAP, ...excluded].some((other) => isSameName(other, name) || isSameName(other, path[0])))
      continue;
    const [field] = await database.describe(`select ${value} from (${query})`);
    if (kindOf(field) !== 'time') {
      candidates.push({ name, sql: value, path, isLate: false });
      continue;
    }
    const days = `(epoch_ms(${CUT_OFF}) - epoch_ms(${value}::TIMESTAMP)) / ${DAY_MS}`;
    const [[late]] = await database.textRows(
      `select avg((${days} < 0)::INTEGER)::VARCHAR from (${casesIn(design, cases)}) join (${query}) using (${ENTITY})`,
    );
    const sql = `case when ${days} >= 0 then ${days} end`;
    candidates.push({ name: `days since ${name}`, sql, path, isLate: Number(late) > FEW_LATE_DATES });
  }
  return candidates;
}

/** The latest cut-off shows a status best, and an early one a total. `cases` is a query of labelled cases. */
async function probesOf(scope: PlanScope, work: Work, cases: string): Promise<Probe[]> {
  const times = await scope.session.database.textRows(
    `select ${AS_OF}::VARCHAR from (${cases}) group by ${AS_OF} order by ${AS_OF}`,
  );
  const probes: Probe[] = [];
  for (const [time] of times.filter((_, at) => at === times.length - 1 || at === Math.floor(times.length / 3)))
    probes.push(await probeAt(scope, work, cases, time ?? ''));
  return probes;
}

/** Those of the named columns that show what came after a cut-off. `withColumns` adds them to a query of cases. */
async function leaksAmong(
  scope: PlanScope,
  { design }: Work,
  probes: Probe[],
  names: string[],
  withColumns = (cases: string): string => cases,
): Promise<Set<string>> {
  const leaks = new Set<string>();
  const label = labelName(design.task);
  for (const probe of probes) {
    const rows = await stored(await frameOf(scope.session, withColumns(probe.cases)));
    const [labelField, ...fields] = requireFields(await rows.schema(), [label, ...names], 'The cases');
    for (const name of await leakingColumns(rows, fields, label, kindOf(labelField) !== 'float')) leaks.add(name);
    for (const [at, ranks] of (await readRanks(rows, fields)).entries())
      if (!leaks.has(names[at]) && (await knowsWhatCameLater(ranks, probe, scope.session.signal))) leaks.add(names[at]);
  }
  return leaks;
}

function warnOfLeaks(scope: PlanScope, subject: string, columns: string[]): void {
  if (columns.length > 0)
    scope.warn(
      `${subject} has columns that tell what happened after the cut-offs, and would give the label away. They are left out: ${listNames(columns, 8)}.`,
    );
}

interface Screening {
  scope: PlanScope;
  work: Work;
  /** A query of all labelled cases, and probes of those. */
  cases: string;
  probes: () => Promise<Probe[]>;
  names: Names;
}

async function screenTable(
  { scope, work, cases, probes, names }: Screening,
  name: string,
  table: DataFrame,
): Promise<Candidate[]> {
  const { design } = work;
  const query = `select *, true as __braise_is_listed from (${await queryOf(table)})`;
  const leaksIn = (features: Feature[], tried: Probe[]): Promise<Set<string>> =>
    leaksAmong(scope, work, tried, namesOf(features), (some) =>
      withOtherFeatures({ design, tables: [{ name, reads: [], features }], calendar: [] }, some, [query]),
    );
  // An export may have dropped those who left. Then every one of its columns shows that by a blank.
  const isListed = names.unique([{ name: `is in ${name}`, sql: '__braise_is_listed is not null' }]);
  if ((await leaksIn(isListed, await probes())).size > 0) {
    scope.warn(
      `Left out the table "${name}": which entities it lists gives the label away. Export it with those who have left, too.`,
    );
    return [];
  }
  // Among all entities, a column's blanks would hide what its values tell.
  const listed = `select * from (${cases}) where ${quoteName(design.task.entity)} in (select ${ENTITY} from (${query}))`;
  const candidates = names.unique(await candidatesOf(work, table, cases));
  const leaks = await leaksIn(candidates, await probesOf(scope, work, listed));
  const leaking = candidates.filter((each) => each.isLate || leaks.has(each.name));
  warnOfLeaks(scope, `The table "${name}"`, leaking.map(sourceName));
  return candidates.filter((each) => !leaking.includes(each));
}

/** Gives the features of the undated tables that may be used, and the names of those of the logs that may not. */
export async function screenUndated(
  scope: PlanScope,
  work: Work,
  cases: string,
): Promise<{ tables: TableDesign[]; leaks: string[] }> {
  const ofLogs = logFeaturesOf(work.design);
  const probes = once(() => probesOf(scope, work, cases));
  const repeated = namesOf(ofLogs.filter(({ isUndated }) => isUndated));
  const found = repeated.length > 0 ? await leaksAmong(scope, work, await probes(), repeated) : new Set();
  const leaks = repeated.filter((name) => found.has(name));
  warnOfLeaks(scope, 'The log', leaks);

  const screening = { scope, work, cases, probes, names: new Names(work.design.task, namesOf(ofLogs)) };
  const tables: TableDesign[] = [];
  for (const { name, rows } of work.tables) {
    const kept = await screenTable(screening, name, await scope.open(rows));
    const features = kept.map((feature) => ({ name: feature.name, sql: feature.sql }));
    if (kept.length > 0) tables.push({ name, features, reads: [...new Set(kept.map(({ path }) => path[0]))] });
  }
  return { tables, leaks };
}
