// The quick way: row-by-row SQL as one prepared statement, and stages on typed arrays. Requests may share a run.
import { chunkReader } from '../data/column-reader.js';
import type { Row } from '../data/dataframe.js';
import { namesOf, requireFields, type Field } from '../data/field.js';
import { MAY_MULTIPLY } from '../data/projection.js';
import { traceRowByRow } from '../data/trace.js';
import { duckdb, readStrings } from '../data/vectors.js';
import { compileChain, type ColumnChain } from '../ml/column-chain.js';
import { checkScorable } from '../model/name-clashes.js';
import { parseLooseJson } from './json.js';
import { cellsQuery, type RawTable } from './raw-table.js';
import { valueAt } from './row-columns.js';
import { jsonOf, rowOf, type LoadedScorer } from './scoring.js';

export interface PreparedScoring {
  /** Each table's scored rows. Undefined if the transformer left a row out, so that the rest cannot be dealt back. */
  run(tables: RawTable[]): Promise<Row[][] | undefined>;
  close(): void;
}

/** Undefined where the model needs DataFrames, may look across rows, or must first set columns aside or refuse them. */
async function chainFor(
  { model, inputs, session, probed }: LoadedScorer,
  fields: Field[],
): Promise<ColumnChain | undefined> {
  // Requests share a batch, so training must have found that a user's learner treats each row alone.
  if (model.runsOwnCode && (!probed || probed.across)) return undefined;
  if (!model.rowByRow || !model.chain(inputs)) return undefined;
  try {
    await checkScorable(model, inputs, session.empty(fields));
    return model.chain(fields);
  } catch {
    return undefined;
  }
}

/** Undefined unless all that happens to rows with these fields is row-by-row SQL and stages on typed arrays. */
export async function prepareScoring(scoring: LoadedScorer, given: Field[]): Promise<PreparedScoring | undefined> {
  const { session, shaping, model, inputs } = scoring;
  if (!shaping.mayCache || scoring.cases || !model.chain(inputs)) return undefined;
  const readsBefore = session.outsideReads;
  const trace = await traceRowByRow(session, given, shaping.apply);
  // SQL that may multiply rows is ruled out: `run` only counts rows, and would miss one more beside one fewer.
  if (!trace || session.outsideReads > readsBefore || MAY_MULTIPLY.test(trace.query)) return undefined;
  const chain = await chainFor(scoring, trace.fields);
  if (!chain) return undefined;

  const { outputs } = chain;
  const steps = compileChain(chain);
  const read = requireFields(trace.fields, namesOf(steps.reads), 'The model');
  const reader = chunkReader(steps.reads.map(({ as }, i) => ({ field: read[i], as })));
  const passedOn = new Map(trace.unchanged);
  const made = trace.fields.filter(({ name }) => !passedOn.has(name));
  const shaped = trace.query.replaceAll(trace.source, () => cellsQuery(given, '$1::VARCHAR'));
  const statement = await session.database.prepare(
    `select ${[...reader.selection, made.length > 0 ? jsonOf(made) : "'[]'"].join(', ')} from (${shaped})`,
  );

  const names = namesOf([...trace.fields, ...outputs]);
  const sources = trace.fields.map((field) => ({ passed: passedOn.get(field.name), made: made.indexOf(field) }));
  return {
    async run(tables) {
      const api = duckdb();
      const cells = tables.flatMap((table) => table.cells.slice(table.history));
      const chunks = await statement.run(JSON.stringify(cells));
      const batch = reader.read(chunks);
      if (batch.rows !== cells.length) return undefined;
      const texts = chunks.flatMap((chunk) =>
        readStrings(api.data_chunk_get_vector(chunk, reader.selection.length), api.data_chunk_get_size(chunk)),
      );
      const computed = parseLooseJson(`[${texts.join()}]`) as unknown[][];
      const { columns } = steps.run(batch);
      let row = -1;
      return tables.map((table) =>
        table.cells.slice(table.history).map((_, at) => {
          row++;
          const shapedValues = sources.map(({ passed, made: i }) =>
            passed === undefined ? computed[row][i] : table.given[passed][table.history + at],
          );
          return rowOf(names, [...shapedValues, ...outputs.map((field, i) => valueAt(columns[i], field, row))]);
        }),
      );
    },
    close: () => statement.close(),
  };
}
