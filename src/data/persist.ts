import type { Database } from './database.js';
import type { Field } from './field.js';
import { MAX_PIECE_COLUMNS, MAX_PIECE_ROWS, scanSlices, type Layout, type Slice } from './layout.js';
import type { Relation } from './relation.js';
import { quoteName, quoteText } from './sql.js';
import { nestingOf, replaceTypes } from './type-names.js';

/** Parquet would round a 128-bit integer, wrap an interval, and lose a time's offset. DuckDB cannot read back every geometry. */
const UNFIT_FOR_PARQUET = String.raw`U?HUGEINT|INTERVAL|TIME WITH TIME ZONE|GEOMETRY(\('[^']*'\))?`;
/** The time that DuckDB takes to read Parquet doubles with each level of lists. */
const MAX_STORED_LIST_LEVELS = 8;

/** What Parquet does not keep well is stored as text, which a scan casts back. */
export function storedType({ type }: Field): string {
  if (nestingOf(type).listLevels > MAX_STORED_LIST_LEVELS) return 'VARCHAR';
  return replaceTypes(type, UNFIT_FOR_PARQUET, 'VARCHAR');
}

/** A piece is written as one row group where that is small enough, so that its columns can be copied into an output as they are. */
type Size = 'table' | 'piece';

async function writeGroup(database: Database, query: string, fields: Field[], size: Size = 'table'): Promise<Slice[]> {
  const groupRows = size === 'piece' && fields.length <= MAX_PIECE_COLUMNS ? `, row_group_size ${MAX_PIECE_ROWS}` : '';
  const file = database.scratchFile('.parquet');
  const selection = fields.map((field, i) => `${quoteName(field.name)}::${storedType(field)} as c${i}`);
  const rows = await database.run(
    `copy (select ${selection.join(', ')} from (${await database.repeatable(query)})) ` +
      `to ${quoteText(file)} (format parquet, write_bloom_filter false${groupRows})`,
  );
  return [{ file, fileRows: rows, offset: 0, rows }];
}

/** Writes all of a relation to one new file. */
export async function persistWhole(database: Database, { query, fields }: Relation, size?: Size): Promise<Layout> {
  const group = await writeGroup(database, query, fields, size);
  const columns = fields.map((field, position) => ({ ...field, group: 0, position }));
  return { rows: group[0].rows, columns, groups: [group] };
}

/** Lays a relation out in Parquet files, writing only what the files that it came from do not hold. */
export async function persist(database: Database, relation: Relation, size?: Size): Promise<Layout> {
  const { fields, lineage } = relation;
  const added = fields.filter((field) => !lineage?.unchanged.has(field.name));
  const picked = lineage?.pick ?? lineage?.source.pick;
  if (!lineage || added.length === fields.length || (picked && added.length > 0)) {
    return persistWhole(database, relation, size);
  }

  const { source, unchanged } = lineage;
  const shared = [...new Set(fields.flatMap((field) => unchanged.get(field.name)?.group ?? []))];
  const groups = shared.map((group) => source.groups[group]);
  if (added.length > 0) groups.push(await writeGroup(database, relation.query, added, size));
  const columns = fields.map((field) => {
    const stored = unchanged.get(field.name);
    return stored
      ? { ...field, group: shared.indexOf(stored.group), position: stored.position }
      : { ...field, group: shared.length, position: added.indexOf(field) };
  });
  if (!lineage.pick) return { rows: source.rows, columns, groups, pick: source.pick };

  const pick = await writeGroup(database, lineage.pick, [{ name: 'picked', type: 'BOOLEAN' }]);
  const rows = await database.count(`select * from (${scanSlices(pick)}) where c0`);
  return { rows, columns, groups, pick };
}
