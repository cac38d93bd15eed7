// Turns the columns of undated tables into features, but for those that give the label away.
import { DAY_MS } from '../../base/durations.js';
import { listNames } from '../../base/text.js';
import { AS_OF } from '../../config/event-settings.js';
import type { DataFrame } from '../../data/dataframe.js';
import { isNumeric, isSameName, kindOf, namesOf, requireFields } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { leakingColumns } from '../../evaluation/leaks.js';
import type { PlanScope } from '../kind.js';
import { CUT_OFF, ENTITY, TIME } from './columns.js';
import { timeTypeOf, type TableDesign } from './design.js';
import { Names } from './draw-design.js';
import { IDENTITY_MAP } from './entity.js';
import type { Feature } from './features.js';
import { knowsWhatCameLater, readRanks, type Views } from './hindsight.js';
import { frameOf, queryOf, stored } from './log.js';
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
  const drawn = `select * from (${all}) where ${AS_OF}::VARCHAR = '${time}' order by hash(${entity}), ${entity} limit ${SAMPLE_ENTITIES}`;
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
  const names = namesOf(design.logs.flatMap(({ features }) => features));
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

/** The names of those features that show what came after a cut-off. */
async function leaksAmong(scope: PlanScope, { design }: Work, table: string, features: Feature[], probes: Probe[]) {
  const leaks = new Set<string>();
  const record = { design, tables: [{ name: '', reads: [], features }], calendar: [] };
  const label = labelName(design.task);
  for (const probe of probes) {
    const rows = await stored(await frameOf(scope.session, withOtherFeatures(record, probe.cases, [table])));
    const [labelField, ...fields] = requireFields(await rows.schema(), [label, ...namesOf(features)], 'The cases');
    for (const name of await leakingColumns(rows, fields, label, kindOf(labelField) !== 'float')) leaks.add(name);
    for (const [at, ranks] of (await readRanks(rows, fields)).entries())
      if (!leaks.has(fields[at].name) && (await knowsWhatCameLater(ranks, probe, scope.session.signal)))
        leaks.add(fields[at].name);
  }
  return leaks;
}

/** `cases` is a query of all labelled cases, and `times` are their cut-offs as text. */
export async function screenTables(
  scope: PlanScope,
  work: Work,
  cases: string,
  times: string[],
): Promise<TableDesign[]> {
  if (work.tables.length === 0) return [];
  const { design } = work;
  const probes: Probe[] = [];
  for (const at of [times.length - 1, Math.floor(times.length / 3)])
    probes.push(await probeAt(scope, work, cases, times[at]));
  const names = new Names(design.task, namesOf(design.logs.flatMap(({ features }) => features)));
  const designs: TableDesign[] = [];
  for (const { name, rows } of work.tables) {
    const table = await scope.open(rows);
    // An export may have dropped those who left. Then every one of its columns shows that by a blank.
    const marked = `select *, true as __braise_is_listed from (${await queryOf(table)})`;
    const [listed] = names.unique([{ name: `is in ${name}`, sql: '__braise_is_listed is not null' }]);
    const candidates = names.unique(await candidatesOf(work, table, cases));
    const leaks = await leaksAmong(scope, work, marked, [listed, ...candidates], probes);
    const leaking = candidates.filter((each) => each.isLate || leaks.has(each.name) || leaks.has(listed.name));
    const kept = candidates.filter((each) => !leaking.includes(each));
    if (leaks.has(listed.name))
      scope.warn(
        `Left out the table "${name}": which entities it lists gives the label away. Export it with those who have left, too.`,
      );
    else if (leaking.length > 0)
      scope.warn(
        `The table "${name}" has columns that tell what happened after the cut-offs, and would give the label away. They are left out: ${listNames(leaking.map(sourceName), 8)}.`,
      );
    if (kept.length === 0) continue;
    const features = kept.map(({ name: feature, sql }) => ({ name: feature, sql }));
    designs.push({ name, features, reads: [...new Set(kept.map(({ path }) => path[0]))] });
  }
  return designs;
}
