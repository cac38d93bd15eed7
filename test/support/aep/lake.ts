// The stand-in's datasets, batches and files.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { ANY_EVENT, eventSchema, faultIn, objectOf } from './schemas.js';

/** Query Service and Catalog hide the system columns that files have. */
export const VISIBLE = `columns(lambda name: name not ilike '\\_acp\\_%' escape '\\')`;

export class Lake {
  readonly folder = mkdtempSync(join(tmpdir(), 'braise-lake-'));
  readonly datasets = new Map();
  readonly batches = new Map();
  readonly queries = new Map();
  private count = 0;
  private readonly duckdb = DuckDBInstance.create(':memory:', { threads: '1' });

  newId(length = 24) {
    return `5c${(++this.count).toString(16).padStart(length - 2, '0')}`;
  }

  async sql(text: string) {
    const connection = await (await this.duckdb).connect();
    try {
      return (await connection.runAndReadAll(`set TimeZone = 'UTC'; ${text}`)).getRowObjectsJson();
    } finally {
      connection.closeSync();
    }
  }

  /** `fields` are the tenant's and `standard` the others, each an XDM type or a schema. Without any, it names no schema. */
  addDataset({ name = 'Events', fields = undefined, standard = {}, tenant = '_acme', ...more } = {}) {
    const id = this.newId();
    this.datasets.set(id, {
      id,
      name,
      schema: fields && eventSchema(tenant, fields, standard),
      table: `events_${id}`,
      ...more,
    });
    return id;
  }

  openBatch(dataSet: string, more = {}) {
    const id = this.newId(32);
    const batch = {
      id,
      dataSet,
      externalId: id,
      status: 'loading',
      created: 1.7e12 + this.count,
      files: new Map(),
      ...more,
    };
    this.batches.set(id, batch);
    return batch;
  }

  private async filesOf(queries: string | string[]) {
    const files = new Map();
    for (const query of [queries].flat()) {
      const path = join(this.folder, this.newId());
      await this.sql(`copy (${query}) to '${path}' (format parquet)`);
      files.set(`part-${String(files.size).padStart(5, '0')}.snappy.parquet`, readFileSync(path));
    }
    return files;
  }

  /** Adds a batch with a Parquet file for each query. */
  async addBatch(dataSet: string, queries: string | string[], more = {}) {
    return this.openBatch(dataSet, { status: 'success', files: await this.filesOf(queries), ...more });
  }

  batchesOf(dataSet: string) {
    return [...this.batches.values()].filter((batch) => batch.dataSet === dataSet);
  }

  pathsOf(batches): string {
    const paths = batches.flatMap(({ id, files }) =>
      [...files].map(
        ([name, bytes]) => (writeFileSync(join(this.folder, id + name), bytes), join(this.folder, id + name)),
      ),
    );
    return `[${paths.map((path) => `'${path}'`).join()}]`;
  }

  /** SQL for the rows of a dataset's successful batches. */
  scan(dataSet: string) {
    return `read_parquet(${this.pathsOf(this.batchesOf(dataSet).filter(({ status }) => status === 'success'))}, union_by_name = true)`;
  }

  /** The fields that were ever ingested, as Catalog shows them. */
  async observableSchema(dataSet: string) {
    const batches = this.batchesOf(dataSet).filter(({ status, files }) => status === 'success' && files.size > 0);
    if (batches.length === 0) return {};
    const [dataset, version] = [this.datasets.get(dataSet), batches.map(({ id }) => id).join()];
    if (dataset.observed?.version !== version)
      dataset.observed = { version, schema: await this.schemaOf(`select ${VISIBLE} from ${this.scan(dataSet)}`) };
    return dataset.observed.schema;
  }

  /** The XDM schema of a query's rows. */
  async schemaOf(query: string) {
    const connection = await (await this.duckdb).connect();
    try {
      const result = await connection.run(`from (${query}) limit 0`);
      return objectOf(result.columnNames(), result.columnTypes());
    } finally {
      connection.closeSync();
    }
  }

  /** Deletes the rows before a time from the batches' files, which keep their IDs. */
  async expireRows(dataSet: string, before: string) {
    for (const batch of this.batchesOf(dataSet)) {
      const kept = `from read_parquet(${this.pathsOf([batch])}) where timestamp >= '${before}'`;
      batch.files = await this.filesOf(kept);
    }
    this.datasets.get(dataSet).rowExpiration = { ttlValue: 'P30D', lastCompleted: 1.7e12 + ++this.count };
  }

  /** The rows of a query, as the JSON that an XDM schema describes. */
  async records(query: string) {
    const rows = await this.sql(`select to_json(r)::VARCHAR as json from (${query}) r`);
    const parse = (json: string) => JSON.parse(json.replace(/(?<=[:,[])(NaN|-?Infinity)(?=[,\]}])/g, '"$1"'));
    return rows.map(({ json }) => parse(json));
  }

  /** Gives a completed batch its verdict. With partial ingestion it succeeds without the rows that do not fit. */
  async ingest(batch) {
    const { schema, partialPercent = 0 } = this.datasets.get(batch.dataSet);
    const rows = `read_parquet(${this.pathsOf([batch])})`;
    const faults = (await this.records(`from ${rows}`)).map((record) => faultIn(record, schema ?? ANY_EVENT));
    const failed = faults.flatMap((fault, i) => (fault ? i + 1 : []));
    const isTaken = faults.length > 0 && failed.length <= (faults.length * partialPercent) / 100;
    batch.errors = [...new Set(faults.filter(Boolean))].map((description) => ({
      code: 'INGEST-1555-400',
      description,
      ...(isTaken
        ? { recordCount: faults.filter((fault) => fault === description).length }
        : { rows: [String(failed[0])] }),
    }));
    if (isTaken && failed.length > 0)
      batch.files = await this.filesOf(`from ${rows} qualify row_number() over () not in (${failed.join()})`);
    const outputRecordCount = isTaken ? faults.length - failed.length : 0;
    batch.metrics = { inputRecordCount: faults.length, outputRecordCount, failedRecordCount: failed.length };
    batch.status = isTaken ? 'success' : 'failed';
  }

  async close() {
    (await this.duckdb).closeSync();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
