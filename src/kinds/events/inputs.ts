// Reads the logs and tables that a version's features are made of, as its training read them.
import type { DataFrame } from '../../data/dataframe.js';
import { requireFields } from '../../data/field.js';
import { stored } from '../../data/stored.js';
import type { CaseRecord } from './design.js';
import { entityTypeOf, inOrder, queryOf } from './log.js';
import { caseTable, withOtherFeatures } from './queries.js';
import { byEntity, readWith, type Reader } from './with-tables.js';

/** In the order of the record's. */
export interface Inputs {
  logs: DataFrame[];
  tables: DataFrame[];
}

export async function readInputs(reader: Reader, { design, tables }: CaseRecord, events: DataFrame): Promise<Inputs> {
  const { entity } = design.task;
  const [first, ...others] = design.logs;
  requireFields(await events.schema(), first.reads, 'The model');
  const main = await inOrder(events, first.reading);
  const entityType = await entityTypeOf(main);
  const inputs: Inputs = { logs: [main], tables: [] };
  for (const { name, reading, reads } of others)
    inputs.logs.push(
      await inOrder(await readWith(reader, name, entity, [reading.time, ...reads]), reading, entityType),
    );
  for (const { name, reads } of tables)
    inputs.tables.push(await byEntity(await readWith(reader, name, entity, reads), name, entity, entityType));
  return inputs;
}

/** The same with each log put in order once, for where several queries will read it. */
export async function storedInputs(reader: Reader, record: CaseRecord, events: DataFrame): Promise<Inputs> {
  const { logs, tables } = await readInputs(reader, record, events);
  return { logs: await Promise.all(logs.map(stored)), tables };
}

/** A query of these cases with all their features, and with their labels if there is a log of `outcomes`. */
export async function describedCases(
  record: CaseRecord,
  inputs: Inputs,
  cases: string,
  outcomes?: string,
): Promise<string> {
  const logs = await Promise.all(inputs.logs.map(queryOf));
  const table = caseTable(record.design, cases, { logs, outcomes });
  return withOtherFeatures(record, table, await Promise.all(inputs.tables.map(queryOf)));
}
