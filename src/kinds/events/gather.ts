// Joins the cases of all cut-offs into the table that a model learns from, or scores.
import { BraiseError } from '../../base/errors.js';
import { formatCount, formatNumber, formatPercent, plural, shorten } from '../../base/text.js';
import { AS_OF, longestOf } from '../../config/event-settings.js';
import { LABEL_KEY } from '../../config/keys.js';
import type { Cases } from '../../contracts/runs.js';
import type { Checkpoint, ConfigValues } from '../../contracts/values.js';
import type { DataFrame } from '../../data/dataframe.js';
import { isNumeric } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import type { PlanScope } from '../kind.js';
import { LABEL_EXAMPLES } from './aggregate.js';
import { CUT_OFF } from './columns.js';
import { parseCutOff, type CaseRecord, type CutOffFacts, type Design } from './design.js';
import { calendarFeatures } from './features.js';
import { frameOf, queryOf } from './log.js';
import { withOtherFeatures } from './queries.js';
import { intervalWords, labelName } from './task.js';
import { screenUndated } from './undated.js';
import type { Work } from './work.js';

const SHOWN_CLASSES = 5;

const isAmount = ({ label }: Design): boolean => label.type !== 'BOOLEAN' && isNumeric({ name: '', type: label.type });

/** `cases` is a query of those of all cut-offs. */
async function completed(scope: PlanScope, work: Work, record: CaseRecord, cases: string): Promise<Checkpoint> {
  const used = work.tables.filter(({ name }) => record.tables.some((table) => table.name === name));
  const tables = await Promise.all(used.map(async ({ rows }) => queryOf(await scope.open(rows))));
  return scope.checkpoint(await frameOf(scope.session, withOtherFeatures(record, cases, tables)));
}

export async function gatherToScore(
  scope: PlanScope,
  work: Work,
  record: CaseRecord,
  all: DataFrame,
): Promise<Checkpoint> {
  if (record.tables.length + record.calendar.length === 0) return scope.checkpoint(all);
  return completed(scope, work, record, await queryOf(all));
}

/** Says in a sentence how the label is spread. Throws if there is nothing to learn. */
async function describeLabel({ session }: PlanScope, design: Design, cases: string, rows: number): Promise<string> {
  const { label: given } = design.task;
  const label = quoteName(labelName(design.task));
  const commonest = await session.database.textRows(
    `select ${label}::VARCHAR, count(*)::VARCHAR from (${cases}) group by ${label} order by count(*) desc, 1 limit ${SHOWN_CLASSES}`,
  );
  if (commonest.length < 2) {
    const found =
      commonest.length === 0 ? 'has a value for no case' : `is "${commonest[0][0]}" for all ${plural(rows, 'case')}`;
    throw new BraiseError(
      `The label "${given}" ${found}, so there is nothing to learn. Change it, or the horizon. ${LABEL_EXAMPLES}.`,
    );
  }
  if (!isAmount(design)) {
    const shares = commonest.map(
      ([value, count]) => `"${shorten(value ?? '', 40)}" for ${formatPercent(Number(count) / rows)}`,
    );
    return `The label is ${shares.join(', ')}.`;
  }
  const [[mean, zeros]] = await session.database.textRows(
    `select avg(${label})::VARCHAR, avg((${label} = 0)::INTEGER)::VARCHAR from (${cases})`,
  );
  return `The label averages ${formatNumber(Number(mean))}, and is 0 for ${formatPercent(Number(zeros))}.`;
}

async function factsByCutOff({ session }: PlanScope, design: Design, cases: string): Promise<CutOffFacts[]> {
  const label = quoteName(labelName(design.task));
  const mean = isNumeric({ name: '', type: design.label.type }) ? `avg(${label}::DOUBLE)::FLOAT` : 'null';
  const rows = await session.database.textRows(
    `select ${AS_OF}::VARCHAR, count(*)::VARCHAR, ${mean}::VARCHAR from (${cases}) group by ${AS_OF} order by ${AS_OF}`,
  );
  return rows.map(([time, count, value]) => ({
    time: time ?? '',
    cases: Number(count),
    mean: value ? Number(value) : null,
  }));
}

function requireRoomToTest({ task }: Design, times: number[]): void {
  if (Math.max(...times) - Math.min(...times) >= longestOf(task.horizon)) return;
  throw new BraiseError(
    `No two cut-offs with cases lie a horizon apart, so no model can be tested. Give a longer log, or a shorter --horizon.`,
  );
}

export interface Gathered {
  data: Checkpoint;
  record: CaseRecord;
  made: Omit<Cases, 'cached'>;
  /** The settings under which the cases are learned like any table. */
  inferred: ConfigValues;
}

export async function gatherToTrain(scope: PlanScope, work: Work, all: DataFrame): Promise<Gathered> {
  const { design, start, end, source } = work;
  const { task } = design;
  const { database } = scope.session;
  const isReal =
    work.placeholder === undefined ? 'true' : `${quoteName(task.entity)}::VARCHAR <> ${quoteText(work.placeholder)}`;
  const real = `select * from (${await queryOf(all)}) where ${isReal}`;
  const cases = `${real} and ${quoteName(labelName(task))} is not null`;
  const cutOffs = await factsByCutOff(scope, design, cases);
  const rows = cutOffs.reduce((sum, each) => sum + each.cases, 0);
  const spread = await describeLabel(scope, design, cases, rows);
  const texts = cutOffs.map(({ time }) => time);
  const times = texts.map(parseCutOff);
  requireRoomToTest(design, times);
  const { tables, leaks } = await screenUndated(scope, work, cases);
  const record: CaseRecord = {
    design,
    tables,
    calendar: calendarFeatures(times, task.horizon, CUT_OFF),
    start,
    end,
    source,
    cutOffs,
  };

  const unlabelled = (await database.count(real)) - rows;
  const [{ oneIn }] = work.cutOffs;
  const drawn = oneIn > 1 ? ` Each cut-off has one in ${oneIn} of them.` : '';
  const notes = [
    `A case is an entity with an event in the ${intervalWords(task.active)} up to a cut-off.${drawn}`,
    spread,
    ...(unlabelled > 0 ? [`Left out ${formatCount(unlabelled)} more, whose label is null.`] : []),
    ...work.notes,
    ...record.tables.map(({ name, features }) => `${plural(features.length, 'feature')} of the table "${name}".`),
  ];
  const entities = await database.count(`select distinct ${quoteName(task.entity)} from (${cases})`);
  return {
    data: await completed(scope, work, record, cases),
    record,
    made: { rows, entities, cutOffs: texts, notes },
    inferred: {
      [LABEL_KEY]: labelName(task),
      exclude: [task.entity, AS_OF, ...leaks],
    },
  };
}
