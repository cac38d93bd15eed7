import type { Appender, Connection, DataChunk, LogicalType, Result } from '@duckdb/node-bindings';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { BraiseError, messageOf } from '../base/errors.js';
import { coreCount, memoryBytes } from '../base/machine.js';
import { once } from '../base/once.js';
import type { Field } from './field.js';
import { mayDependOnThreads, readsClock } from './sql-tree.js';
import { duckdb, readStrings } from './vectors.js';

/** Operators whose rows, order and values are the same on any number of threads. */
const REPEATABLE_OPERATOR =
  /^(PROJECTION|FILTER|UNION|UNNEST|EMPTY_RESULT|STREAMING_LIMIT|LIMIT|POSITIONAL_JOIN|\w+_SCAN|READ_\w+|RANGE)$/;

interface PlanNode {
  name: string;
  children: PlanNode[];
}

function isRepeatable(node: PlanNode): boolean {
  return REPEATABLE_OPERATOR.test(node.name.trim()) && node.children.every(isRepeatable);
}

const usualMegabytes = (): number => Math.floor(memoryBytes() / 4e6);
const STREAMING_MEGABYTES_PER_THREAD = 200;

function translate(error: unknown): Error {
  // The quoted line is our generated SQL, which would only mislead.
  const message = messageOf(error)
    .replace(/\s*\nLINE \d+:[^]*$/, '')
    .replace(/^.*Attempting to execute an unsuccessful or closed pending query result\s*Error: /, '')
    .replace(/^Failed to extract statements: /, '');
  return /^(IO|Out of Memory|INTERRUPT) Error/.test(message) ? new Error(message) : new BraiseError(message);
}

async function execute(connection: Connection, statement: string, streaming: boolean): Promise<Result> {
  const api = duckdb();
  try {
    const prepared = await api.prepare(connection, statement);
    try {
      return await (streaming ? api.execute_prepared_streaming(prepared) : api.execute_prepared(prepared));
    } finally {
      api.destroy_prepare_sync(prepared);
    }
  } catch (error) {
    throw translate(error);
  }
}

/** A query that is planned once, and run with one text for its parameter `$1`. Runs must take turns. */
export interface PreparedQuery {
  run(parameter: string): Promise<DataChunk[]>;
  close(): void;
}

/** Sees what code asks of its tables. */
export interface Watcher {
  /** Is told of each query before its rows are read or counted. */
  read(query: string): void;
  /** Is told of a query whose rows, or their number, go to the code itself. It may give a number of blank rows to feign. */
  handOut?(query: string, rows?: number): number;
}

/** One in-memory DuckDB, which spills to `folder` and never downloads an extension. */
export class Database {
  /** How often SQL has read what Braise cannot follow: the clock, or a file that it names. Nothing made from that can be kept. */
  unseenReads = 0;
  watcher?: Watcher;
  private threads = coreCount();
  private names = 0;
  private tables: string[] = [];
  private serialQueue: Promise<unknown> = Promise.resolve();

  constructor(readonly folder: string) {}

  private readonly instance = once(async () => {
    const api = duckdb();
    const config = api.create_config();
    const settings = {
      threads: this.threads,
      memory_limit: `${usualMegabytes()}MB`,
      temp_directory: join(this.folder, 'spill'),
      autoinstall_known_extensions: false,
      autoload_known_extensions: false,
      // Checkpoints are read once; the operating system's cache is enough.
      enable_external_file_cache: false,
      // Its time grows with the square of the number of expressions: minutes for a few thousand columns.
      disabled_optimizers: 'common_subexpressions',
    };
    for (const [key, value] of Object.entries(settings)) api.set_config(config, key, String(value));
    const instance = await api.open(':memory:', config);
    const connection = await api.connect(instance);
    await api.query(connection, "set global TimeZone = 'UTC'; set global Calendar = 'gregorian'");
    api.disconnect_sync(connection);
    return instance;
  });

  private async connect(): Promise<Connection> {
    return duckdb().connect(await this.instance());
  }

  async watching<T>(watcher: Watcher, work: () => Promise<T>): Promise<T> {
    const outer = this.watcher;
    this.watcher = watcher;
    try {
      return await work();
    } finally {
      this.watcher = outer;
    }
  }

  /** A name that no other table or file of this database has. */
  uniqueName(): string {
    return `__braise_${this.names++}`;
  }

  scratchFile(extension: string): string {
    // A cleaner of old temp files may have removed the folder of an idle process.
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    return join(this.folder, this.uniqueName() + extension);
  }

  private async withResult<T>(statement: string, read: (result: Result) => T | Promise<T>): Promise<T> {
    const connection = await this.connect();
    try {
      return await read(await execute(connection, statement, false));
    } finally {
      duckdb().disconnect_sync(connection);
    }
  }

  /** Runs one statement, and gives the number of rows that it wrote. */
  run(statement: string): Promise<number> {
    return this.withResult(statement, (result) => duckdb().rows_changed(result));
  }

  /** Streams a query's rows. A chunk is valid only until the next one is asked for. */
  async *chunks(query: string): AsyncGenerator<DataChunk> {
    const api = duckdb();
    const connection = await this.connect();
    try {
      await api.query(connection, "set streaming_buffer_size = '16MB'; begin");
      const result = await execute(connection, query, true);
      for (let chunk; (chunk = await api.fetch_chunk(result)) && api.data_chunk_get_size(chunk) > 0;) yield chunk;
      // A stream that fails just ends, and only its spoiled transaction tells. Running it unstreamed gives the cause.
      await api.query(connection, 'select 1').catch(async () => {
        await this.run(`select max(hash(columns(*))) from (${query})`);
        throw new Error('DuckDB stopped before the last row.');
      });
    } finally {
      api.disconnect_sync(connection);
    }
  }

  async prepare(query: string): Promise<PreparedQuery> {
    const api = duckdb();
    const connection = await this.connect();
    const prepared = await api.prepare(connection, query).catch((error: unknown) => {
      api.disconnect_sync(connection);
      throw translate(error);
    });
    return {
      async run(parameter) {
        api.bind_varchar(prepared, 1, parameter);
        const result = await api.execute_prepared(prepared).catch((error: unknown) => Promise.reject(translate(error)));
        return Array.from({ length: api.result_chunk_count(result) }, (_, i) => api.result_get_chunk(result, i));
      },
      close() {
        api.destroy_prepare_sync(prepared);
        api.disconnect_sync(connection);
      },
    };
  }

  /** The rows of a small query whose columns are all text. */
  async textRows(query: string): Promise<(string | null)[][]> {
    const api = duckdb();
    return this.withResult(query, async (result) => {
      const rows: (string | null)[][] = [];
      const width = api.column_count(result);
      for (let i = 0; i < width; i++) {
        if (api.column_type(result, i) !== api.Type.VARCHAR) throw new TypeError(`Column ${i + 1} is not text.`);
      }
      for (let chunk; (chunk = await api.fetch_chunk(result)) && api.data_chunk_get_size(chunk) > 0;) {
        const size = api.data_chunk_get_size(chunk);
        const columns = Array.from({ length: width }, (_, i) => readStrings(api.data_chunk_get_vector(chunk, i), size));
        for (let row = 0; row < size; row++) rows.push(columns.map((column) => column[row]));
      }
      return rows;
    });
  }

  async describe(query: string): Promise<Field[]> {
    const rows = await this.textRows(`describe select * from (${query}\n)`);
    return rows.map(([name, type]) => ({ name: String(name), type: type === '"NULL"' ? 'INTEGER' : String(type) }));
  }

  async logicalTypes(query: string): Promise<LogicalType[]> {
    const api = duckdb();
    return this.withResult(`${query} limit 0`, (result) =>
      Array.from({ length: api.column_count(result) }, (_, i) => api.column_logical_type(result, i)),
    );
  }

  async count(query: string): Promise<number> {
    return Number((await this.textRows(`select count(*)::varchar from (${query})`))[0][0]);
  }

  /**
   * A query that gives the same rows in the same order every time. On several threads windows, joins and sums do not,
   * so such a query is run once, on one thread, into a table.
   */
  async repeatable(query: string): Promise<string> {
    this.watcher?.read(query);
    if (await readsClock(this, query)) this.unseenReads++;
    // Planning a query costs about as much as running a small one.
    if (!(await mayDependOnThreads(this, query))) return query;
    const [[, plan]] = await this.textRows(`explain (format json) ${query}`);
    if (plan !== null && (JSON.parse(plan) as PlanNode[]).every(isRepeatable)) return query;
    return this.runOnce(query);
  }

  /** Runs a query on one thread, and gives one that reads its rows back. */
  async runOnce(query: string): Promise<string> {
    const table = this.newTable();
    await this.unthreaded(() => this.run(`create table ${table} as ${query}`));
    return `select * from ${table}`;
  }

  /** Each statement of `work` runs on one thread. */
  unthreaded<T>(work: () => Promise<T>): Promise<T> {
    const done = this.serialQueue.then(async () => {
      await this.run('set threads = 1');
      return work().finally(() => this.run(`set threads = ${this.threads}`));
    });
    this.serialQueue = done.catch(() => undefined);
    return done;
  }

  /** Makes a table with the given column definitions, lets `fill` append to it, and gives its name. */
  async fillTable(definitions: string[], fill: (appender: Appender) => Promise<void> | void): Promise<string> {
    const api = duckdb();
    const table = this.newTable();
    await this.run(`create table ${table} (${definitions.join(', ')})`);
    const connection = await this.connect();
    try {
      const appender = api.appender_create(connection, null, table);
      await fill(appender);
      api.appender_close_sync(appender);
      return table;
    } finally {
      api.disconnect_sync(connection);
    }
  }

  private newTable(): string {
    const table = this.uniqueName();
    this.tables.push(table);
    return table;
  }

  /** DuckDB keeps what it has read of a CSV until it nears its memory limit. So `work` first gets a low one, if that will do. */
  async streaming<T>(work: () => Promise<T>): Promise<T> {
    const limit = (megabytes: number): Promise<number> => this.run(`set memory_limit = '${megabytes}MB'`);
    try {
      await limit(Math.min(usualMegabytes(), STREAMING_MEGABYTES_PER_THREAD * Math.max(2, this.threads)));
      return await work();
    } catch (error) {
      if (!messageOf(error).startsWith('Out of Memory')) throw error;
    } finally {
      await limit(usualMegabytes());
    }
    return work();
  }

  async useThreads(threads: number): Promise<void> {
    await this.instance();
    if (threads !== this.threads) await this.run(`set threads = ${(this.threads = threads)}`);
  }

  async dropTables(): Promise<void> {
    for (const table of this.tables.splice(0)) await this.run(`drop table if exists ${table}`);
  }

  async close(): Promise<void> {
    duckdb().close_sync(await this.instance());
  }
}
