// Which of a log's columns to make features of, and the commonest values of each category.
import { clockColumns } from '../../automl/clocks.js';
import { SAMPLE_ROWS, allColumnStats } from '../../automl/column-stats.js';
import { amountParser } from '../../automl/no-code.js';
import { namesAnId, roleOf } from '../../automl/roles.js';
import type { DecimalMark } from '../../base/amounts.js';
import { compareText } from '../../base/text.js';
import { isStruct } from '../../connectors/files/tenant.js';
import type { DataFrame } from '../../data/dataframe.js';
import { foldName, isNumeric, isSameName, kindOf, namesOf, type Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { markHints, type LabelParser } from '../../ml/features/spellings.js';
import { stored } from '../../data/stored.js';
import { ENTITY, TIME, isAdded } from './columns.js';
import { frameOf, queryOf } from './log.js';

/** Of each role. The label's columns come first, and then the fullest. */
const MAX_SOURCES = 16;
/** A category's mix has at most so many values. Each has this share of the events, and several entities, so that none is a person's own. */
const MIX = { values: 8, share: 0.01, entities: 5 };
/** The sources of a live model stay while their values cover this fraction of what fresh ones would. */
const STILL_COVERS = 0.9;

/** An amount may grow over the years, but not as evenly as this. */
const CLOCK_CORRELATION = 0.98;

/** A column, or a field of a struct. */
export interface Source {
  /** The column's name, and the fields that lead to the value. */
  path: string[];
  role: 'amount' | 'category';
  /** Of a category: those in its mix, and whether it has many others. */
  values: string[];
  isVaried: boolean;
  /** It is the same on all of each entity's events. */
  isFixed: boolean;
}

export const sourceName = ({ path }: Pick<Source, 'path'>): string => path.join('.');
export const sourceSql = ({ path }: Pick<Source, 'path'>): string => path.map(quoteName).join('.');

/** The paths of a table's values, through all its structs. */
export async function leavesOf(log: DataFrame): Promise<string[][]> {
  const query = await queryOf(log);
  const under = async (field: Field, path: string[]): Promise<string[][]> => {
    if (!isStruct(field)) return kindOf(field) === 'other' ? [] : [path];
    const members = await log.session.database.describe(`select unnest(${sourceSql({ path })}) from (${query})`);
    const leaves: string[][] = [];
    for (const member of members) leaves.push(...(await under(member, [...path, member.name])));
    return leaves;
  };
  const all = new Map<string, string[]>();
  for (const field of await log.schema())
    for (const path of isAdded(field.name) ? [] : await under(field, [field.name])) all.set(sourceName({ path }), path);
  return [...all.values()].sort((a, b) => compareText(a.join('.'), b.join('.')));
}

/** Evenly spaced rows. */
async function sampleOfLog(log: DataFrame): Promise<DataFrame> {
  const every = Math.ceil((await log.count()) / SAMPLE_ROWS);
  const numbered = `select *, row_number() over () as __braise_row from (${await queryOf(log)})`;
  return stored(await frameOf(log.session, `select * from (${numbered}) where __braise_row % ${every} = 0`));
}

/** How to read the columns whose text spells amounts, such as `12,50 €`. */
export async function findParsers(log: DataFrame, keys: string[], decimal?: DecimalMark): Promise<LabelParser[]> {
  const fields = await log.schema();
  const parsers: LabelParser[] = [];
  for (const { name, type } of fields) {
    if (type !== 'VARCHAR' || namesAnId(name) || keys.some((key) => isSameName(name, key))) continue;
    const parser = await amountParser(log.limit(SAMPLE_ROWS), name, decimal);
    if (parser) parsers.push(parser);
  }
  return parsers;
}

/** The share of the events that each value has, the commonest first. */
async function sharesOf(sample: DataFrame, column: string): Promise<Map<string, number>> {
  const query = await queryOf(sample);
  const rows = await sample.session.database.textRows(
    `select ${quoteName(column)}::VARCHAR as shown, (count(*) / ${await sample.count()})::VARCHAR from (${query})
     where ${quoteName(column)} is not null group by 1
     having count(distinct ${ENTITY}) >= least(${MIX.entities}, (select count(distinct ${ENTITY}) / 2 from (${query})))
     order by count(*) desc, 1 limit ${4 * MIX.values}`,
  );
  return new Map(rows.map(([value, share]) => [value ?? '', Number(share)]));
}

/** A category keeps the mix of the live model while that will do, since any change has all cut-offs made again. */
function mixOf(shares: Map<string, number>, live: string[] | undefined): string[] {
  const commonest = [...shares].filter(([, share]) => share >= MIX.share).slice(0, MIX.values);
  const fresh = commonest.map(([value]) => value).sort(compareText);
  const cover = (values: string[]): number => values.reduce((sum, value) => sum + (shares.get(value) ?? 0), 0);
  return live && cover(live) >= STILL_COVERS * cover(fresh) ? live : fresh;
}

async function areFixed(log: DataFrame, names: string[]): Promise<boolean[]> {
  const hashes = names.map((name) => `hash(${quoteName(name)})`);
  const eachEntity = `select ${hashes.map((hash, at) => `min(${hash}) = max(${hash}) as c${at}`).join(', ')}
    from (${await queryOf(log)}) group by ${ENTITY} having count(*) > 1`;
  const [found] = await log.session.database.textRows(`select bool_and(columns(*))::VARCHAR from (${eachEntity})`);
  return found.map((isFixed) => isFixed === 'true');
}

export interface Survey {
  /** Columns and fields not to use, with all that lies under them. */
  skipped: string[];
  labelReads: string[];
  live?: Source[];
  decimal?: DecimalMark;
}

export async function findSources(log: DataFrame, survey: Survey): Promise<{ sources: Source[]; unused: string[] }> {
  const isSkipped = (name: string): boolean =>
    survey.skipped.some((skipped) => `${foldName(name)}.`.startsWith(`${foldName(skipped)}.`));
  const paths = (await leavesOf(log)).filter((path) => !isSkipped(sourceName({ path })));
  if (paths.length === 0) return { sources: [], unused: [] };
  const columns = paths.map((path) => `${sourceSql({ path })} as ${quoteName(sourceName({ path }))}`);
  const values = await frameOf(
    log.session,
    `select ${columns.join(', ')}, ${ENTITY}, ${TIME} from (${await queryOf(log)})`,
  );
  const sample = await sampleOfLog(values);
  const fields = (await values.schema()).slice(0, -2);
  const clocks = await clockColumns(sample, namesOf(fields.filter(isNumeric)), TIME, CLOCK_CORRELATION);
  const allStats = await allColumnStats(values, sample, fields, markHints(fields, survey.decimal));

  const fixed = await areFixed(values, namesOf(fields));
  const found: { source: Source; rank: number }[] = [];
  for (const [at, stats] of allStats.entries()) {
    const path = paths[at];
    const role = roleOf(stats, await log.count());
    const rank = survey.labelReads.includes(path[0]) ? Infinity : stats.present;
    if (clocks.includes(stats.field.name)) continue;
    if (role === 'number')
      found.push({ source: { path, role: 'amount', values: [], isVaried: false, isFixed: fixed[at] }, rank });
    if (!['category', 'text', 'spelled number'].includes(role)) continue;
    const live = survey.live?.find((source) => sourceName(source) === stats.field.name && source.role === 'category');
    const values = mixOf(await sharesOf(sample, stats.field.name), live?.values);
    found.push({
      source: { path, role: 'category', values, isVaried: stats.distinct > MIX.values, isFixed: fixed[at] },
      rank,
    });
  }
  const best = (role: Source['role']): typeof found =>
    found
      .filter(({ source }) => source.role === role)
      .sort((a, b) => b.rank - a.rank || 0)
      .slice(0, MAX_SOURCES);
  const kept = [...best('amount'), ...best('category')];
  const sources = found.filter((each) => kept.includes(each)).map(({ source }) => source);
  const unused = paths.filter((path) => !sources.some((source) => source.path === path));
  return { sources, unused: unused.map((path) => sourceName({ path })) };
}
