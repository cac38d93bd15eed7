// Samples are picked by a hash of each row's position, so sorted or periodic data is no harm.
import { numbers, type NumberColumn, type TextColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { readable } from '../data/plan.js';
import { quoteName } from '../data/sql.js';
import { storedColumns } from '../data/stored-chunks.js';
import { readRows } from '../data/stored-reader.js';
import { concat, joinText, readNumbers } from '../ml/whole-columns.js';

const SAMPLE_ROWS = 20_000;

export type ValueColumn = NumberColumn | TextColumn;

export interface ValueRequest {
  name: string;
  as: ValueColumn['kind'];
}

const isPicked = (rows: number, size: number): string => `hash(range) % ${rows} < ${size}`;

/** About `size` rows, in order. */
export async function sampleRows(data: DataFrame, size = SAMPLE_ROWS): Promise<DataFrame> {
  const rows = await data.count();
  if (rows <= size) return data;
  const { database } = data.session;
  const relation = await data.relation();
  const picks = `select ${isPicked(rows, size)} as __braise_sampled from range(${rows})`;
  const columns = relation.fields.map(({ name }) => quoteName(name)).join(', ');
  const query = `select ${columns} from (${await readable(database, relation)}) positional join (${picks}) where __braise_sampled`;
  return data.session.fromRelation({ query, fields: relation.fields });
}

/** The stages of a run sample tables of one length. */
let latest: { condition: string; positions: Float64Array } | undefined;

/** Where the rows that `sampleRows` gives are in the table. */
export async function sampledPositions(data: DataFrame, size: number): Promise<Float64Array> {
  const { session } = data;
  const rows = await data.count();
  const condition = isPicked(rows, size);
  if (latest?.condition === condition) return latest.positions;
  const relation = {
    query: `select range from range(${rows}) where ${condition}`,
    fields: [{ name: 'range', type: 'BIGINT' }],
  };
  const [positions] = await readNumbers(session.fromRelation(relation), ['range']);
  latest = { condition, positions };
  return positions;
}

async function readWhole(data: DataFrame, requests: ValueRequest[]): Promise<ValueColumn[]> {
  const parts = requests.map((): ValueColumn[] => []);
  for await (const { columns } of data.columnBatches(requests))
    columns.forEach((column, i) => parts[i].push(column as ValueColumn));
  return parts.map((batches, i) =>
    requests[i].as === 'text'
      ? joinText(batches as TextColumn[])
      : numbers(
          concat(
            Float64Array,
            (batches as NumberColumn[]).map(({ values }) => values),
          ),
        ),
  );
}

/** Columns of the rows that `sampleRows` gives. Of a checkpoint's plain columns, no other row is decoded. */
export async function sampleValues(
  data: DataFrame,
  requests: ValueRequest[],
  size = SAMPLE_ROWS,
): Promise<ValueColumn[]> {
  const rows = await data.count();
  if (rows <= size) return readWhole(data, requests);
  const { base, steps } = await data.plan();
  const stored = steps.length > 0 ? requests.map(() => undefined) : storedColumns(base, requests);
  const others = requests.filter((_, i) => !stored[i]);
  const read =
    others.length > 0
      ? await readWhole(await sampleRows(data.select(...others.map(({ name }) => name)), size), others)
      : [];
  if (others.length === requests.length) return read;
  const positions = await sampledPositions(data, size);
  return stored.map((column, i) => (column ? readRows(column, positions) : read[others.indexOf(requests[i])]));
}
