import { setImmediate } from 'node:timers/promises';
import { convertColumn } from './column-builders.js';
import { readColumns } from './column-reader.js';
import { writeColumns } from './column-writer.js';
import { carrierKind, type Column, type ColumnBatch, type ColumnRequest, type ColumnStep } from './columns.js';
import type { Database } from './database.js';
import { findField, foldName, requireFields, vectorSize, type Field } from './field.js';
import { sameNames, withSameRows, type Relation } from './relation.js';
import { quoteName } from './sql.js';
import { readStored } from './stored-reader.js';

/**
 * What a DataFrame stands for: a query, then steps that add columns in JavaScript. The steps' columns go back into
 * DuckDB only when SQL needs them, so a chain of built-in stages passes typed arrays from one to the next.
 */
export interface Plan {
  base: Relation;
  steps: ColumnStep[];
  /** The columns of base and steps that are in view, in order. */
  fields: Field[];
}

export function planOf(base: Relation): Plan {
  return { base, steps: [], fields: base.fields };
}

/** The least work that gives `requests`: which columns to read, and the function from those to the requested ones. */
export function compileSteps(
  steps: ColumnStep[],
  requests: ColumnRequest[],
): { reads: ColumnRequest[]; run: (batch: ColumnBatch) => ColumnBatch; widest: number } {
  const keyOf = ({ name, as }: ColumnRequest): string => `${as} ${foldName(name)}`;
  const wanted = new Map(requests.map((request) => [keyOf(request), request]));
  const needed = steps.toReversed().filter((step) => {
    const served = [...wanted].filter(([, request]) => findField(step.outputs, request.name));
    for (const [key] of served) wanted.delete(key);
    if (served.length > 0) for (const input of step.inputs) wanted.set(keyOf(input), input);
    return served.length > 0;
  });
  needed.reverse();
  const reads = [...wanted.values()];

  const run = ({ rows, columns }: ColumnBatch): ColumnBatch => {
    const read = new Map(reads.map((request, i) => [keyOf(request), columns[i]]));
    const computed = new Map<string, [Column, Field]>();
    const lookUp = (request: ColumnRequest): Column => {
      const made = computed.get(foldName(request.name));
      const column = made ? convertColumn(...made, request.as) : read.get(keyOf(request));
      if (!column) throw new Error(`The column "${request.name}" was neither read nor computed.`);
      return column;
    };
    for (const step of needed) {
      const outputs = step.compute({ rows, columns: step.inputs.map(lookUp) });
      outputs.forEach((column, i) => computed.set(foldName(step.outputs[i].name), [column, step.outputs[i]]));
    }
    return { rows, columns: requests.map(lookUp) };
  };
  return { reads, run, widest: Math.max(1, ...needed.flatMap((step) => step.outputs.map(cellsPerRow))) };
}

/** A guess at how many values a row of a computed column takes, so that batches of wide ones have fewer rows. */
function cellsPerRow(field: Field): number {
  const kind = carrierKind(field);
  if (kind === 'tokens') return 256;
  return kind === 'sparse' || kind === 'vector' ? vectorSize(field) : 1;
}

const repeatableQueries = new WeakMap<Relation, Promise<string>>();

/** The query to read a relation's rows from. An order-sensitive one runs once, however often it is read. */
export function readable(database: Database, relation: Relation): Promise<string> {
  let query = repeatableQueries.get(relation);
  if (!query) repeatableQueries.set(relation, (query = database.repeatable(relation.query)));
  return query;
}

export async function* streamPlan(
  database: Database,
  { base, steps }: Plan,
  requests: ColumnRequest[],
): AsyncGenerator<ColumnBatch> {
  database.watcher?.read(base.query);
  const { reads, run, widest } = compileSteps(steps, requests);
  const wanted = reads.map(({ name, as }) => ({ field: requireFields(base.fields, [name], 'This stage')[0], as }));
  const { lineage } = base;
  const stored = wanted.map(({ field, as }) => ({ field: lineage?.unchanged.get(field.name), as }));
  const direct = lineage && !lineage.pick ? readStored(lineage.source, stored, widest) : undefined;
  for await (const batch of direct ?? readColumns(database, await readable(database, base), wanted, widest)) {
    yield run(batch);
    // Lets a stage hear that it was cancelled, and send its progress.
    if (direct) await setImmediate();
  }
}

/** The plan as a query, with the steps' columns computed into a table beside the base. */
export async function settlePlan(database: Database, plan: Plan): Promise<Relation> {
  const { base, fields } = plan;
  if (fields === base.fields) return base;
  const computed = fields.filter((field) => !findField(base.fields, field.name));
  const copies = sameNames(fields.filter((field) => findField(base.fields, field.name)));
  const selection = fields.map((field) => quoteName(field.name)).join(', ');
  if (computed.length === 0) return withSameRows(base, `select ${selection} from (${base.query})`, fields, copies);

  const requests = computed.map((field) => ({ name: field.name, as: carrierKind(field) }));
  const added = await writeColumns(database, computed, streamPlan(database, plan, requests));
  const query = `select ${selection} from (${await readable(database, base)}) positional join (${added})`;
  return withSameRows(base, query, fields, copies);
}

/** A dropped column stays in the plan, and would be found in place of a new one of its name. */
export function reusesDroppedName({ base, steps }: Plan, added: Field[]): boolean {
  const known = [base.fields, ...steps.map((step) => step.outputs)];
  return added.some(({ name }) => known.some((old) => findField(old, name)));
}

/** Adds columns of numbers that were worked out for all rows at once, and so cannot be a step. */
export async function attachNumbers(database: Database, plan: Plan, added: Field[], batch: ColumnBatch): Promise<Plan> {
  const { base, steps, fields } = reusesDroppedName(plan, added) ? planOf(await settlePlan(database, plan)) : plan;
  const table = await writeColumns(database, added, [batch]);
  const query = `select * from (${await readable(database, base)}) positional join (${table})`;
  const joined = withSameRows(base, query, [...base.fields, ...added], sameNames(base.fields));
  return { base: joined, steps, fields: [...fields, ...added] };
}
