// The stand-in's datasets, batches and files.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';

/** The Parquet types that each XDM type may arrive as. */
const ACCEPTED = {
  string: /^VARCHAR$/,
  number: /^(DOUBLE|BIGINT|INTEGER)$/,
  integer: /^(BIGINT|INTEGER)$/,
  boolean: /^BOOLEAN$/,
};

export class Lake {
  readonly folder = mkdtempSync(join(tmpdir(), 'braise-lake-'));
  readonly datasets = new Map();
  readonly batches = new Map();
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

  /** `fields` are the XDM types of the tenant's fields. With them, a batch that has any other fails. */
  addDataset({ name = 'Events', fields = undefined } = {}) {
    const id = this.newId();
    this.datasets.set(id, { id, name, fields, table: `events_${id}` });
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

  /** Adds a batch with a Parquet file for each query. */
  async addBatch(dataSet: string, queries: string | string[], more = {}) {
    const files = new Map();
    for (const query of [queries].flat()) {
      const path = join(this.folder, this.newId());
      await this.sql(`copy (${query}) to '${path}' (format parquet)`);
      files.set(`part-${String(files.size).padStart(5, '0')}.snappy.parquet`, readFileSync(path));
    }
    return this.openBatch(dataSet, { status: 'success', files, ...more });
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
    return `['${paths.join("', '")}']`;
  }

  /** SQL for the rows of a dataset's successful batches. */
  scan(dataSet: string) {
    return `read_parquet(${this.pathsOf(this.batchesOf(dataSet).filter(({ status }) => status === 'success'))}, union_by_name = true)`;
  }

  /** What Adobe's ingestion would object to. */
  async errorsIn(batch) {
    try {
      const rows = `read_parquet(${this.pathsOf([batch])})`;
      const [{ count, whole }] = await this.sql(
        `select count(*)::INT as count, bool_and(_id is not null and timestamp is not null) as whole from ${rows}`,
      );
      if (count === 0 || !whole) return [{ code: '106', description: 'The file is empty, or lacks a required field.' }];
      const { fields } = this.datasets.get(batch.dataSet);
      const members = fields ? await this.sql(`describe select unnest(columns('^_[^i]')) from ${rows}`) : [];
      const misfits = members.filter(({ column_name: name, column_type: type }) => !ACCEPTED[fields[name]]?.test(type));
      return misfits.map(({ column_name }) => ({
        code: 'INGEST-1207',
        description: `TypeCompatibilityException: ${column_name}`,
        rows: ['1'],
      }));
    } catch (error) {
      return [{ code: 'INGEST-1401', description: error.message }];
    }
  }

  async close() {
    (await this.duckdb).closeSync();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
