// What a write must know of a table that is there already.
import type pg from 'pg';
import { foldName } from '../../data/field.js';

/** The comment on a table that Braise made, and whose columns it may change. The columns that it writes there have it too. */
export const MADE_MARK = 'Written by Braise';
/** The comment on a table of the user's, whose rows Braise has replaced. */
export const FILLED_MARK = 'Braise replaces the rows of this table';

export interface TableColumn {
  name: string;
  /** For a domain, the type beneath it. */
  type: string;
  comment: string | null;
  /** Whether it has a default, a grant, an index, a constraint or a view, which would go with it. */
  isUsed: boolean;
  /** The views and other objects that keep its type from changing. */
  pinnedBy: string[];
}

export interface Table {
  columns: TableColumn[];
  comment: string | null;
  kind: 'table' | 'view' | 'foreign table';
}

export async function describeTable(client: pg.Client, table: string): Promise<Table | undefined> {
  const { rows } = await client.query<Omit<Table, 'columns'>>(
    `select obj_description(oid, 'pg_class') as comment,
       case relkind when 'v' then 'view' when 'f' then 'foreign table' else 'table' end as kind
     from pg_class where oid = to_regclass($1)`,
    [table],
  );
  if (rows.length === 0) return undefined;
  const { rows: columns } = await client.query<TableColumn>(
    `with recursive types(name, position, "hasGrant", id, modifier) as (
       select attname, attnum, attacl is not null, atttypid, atttypmod from pg_attribute
         where attrelid = to_regclass($1) and attnum > 0 and not attisdropped
       union all select name, position, "hasGrant", typbasetype, typtypmod from types join pg_type on oid = id where typtype = 'd'),
     uses as (select * from pg_depend where refclassid = 'pg_class'::regclass and refobjid = to_regclass($1))
     select name, format_type(id, modifier) as type, col_description(to_regclass($1), position) as comment,
       "hasGrant" or exists (select from uses where refobjsubid = position) as "isUsed",
       array(select distinct replace(pg_describe_object(classid, objid, 0), 'rule _RETURN on ', '') from uses
         where refobjsubid = position and classid = any('{pg_rewrite,pg_trigger,pg_policy}'::regclass[])) as "pinnedBy"
     from types join pg_type on oid = id where typtype <> 'd' order by position`,
    [table],
  );
  return { ...rows[0], columns };
}

export function columnFor({ columns }: Table, name: string): TableColumn | undefined {
  return columns.find((each) => each.name === name) ?? columns.find((each) => foldName(each.name) === foldName(name));
}
