import type { RecordBatch, Table } from 'apache-arrow';
import type { ReadOptions } from '../config/read-options.js';
import type { Database } from './database.js';
import { DataFrame } from './dataframe.js';
import type { Field } from './field.js';
import type { Layout } from './layout.js';
import { relationOf, type Relation } from './relation.js';
import { partsOf, quoteName, type Expression } from './sql.js';
import { noRows, statement } from './verbs.js';

/** @internal A value that outlives one attempt at a stage. */
export interface StateSlot {
  save(value: unknown): Promise<void>;
  restore(): Promise<unknown>;
}

/** @internal What a session gets from the place where it runs. */
export interface SessionHost {
  read(datasetId: string, options: ReadOptions): Promise<Relation>;
  write(datasetId: string, data: DataFrame): Promise<void>;
  progress(fraction: number): void;
  now(): Date;
  /** The recipe's own saved state. */
  state: StateSlot;
  /** A slot of its own for each built-in learner that a stage fits, in turn. */
  stateOfNextFit(): StateSlot;
  signal: AbortSignal;
  idempotencyKey: string;
  /** The columns that the loader gave, by which the default split knows a row. */
  loadedColumns?: string[];
}

/** A stage's way to data, and to what a long stage needs. It stands where Spark's session does. */
export class Session {
  /** @internal */
  constructor(
    /** @internal */
    readonly database: Database,
    /** @internal */
    readonly host: SessionHost,
  ) {}

  /** The dataset with this ID: a file, folder or glob, a name in the catalog, or an `s3://`, `postgres://` or `aep://` address. */
  read(datasetId: string, options: ReadOptions = {}): DataFrame {
    return new DataFrame(this, () => this.host.read(datasetId, options));
  }

  /**
   * Runs a query. DataFrames come in through the `sql` tag, or by name.
   *
   * @example session.sql('select * from sales where store < 10', { sales })
   */
  sql(query: Expression, tables: Record<string, DataFrame> = {}): DataFrame {
    return new DataFrame(this, async () => {
      const named = new Map<string, Relation>();
      for (const [name, table] of Object.entries(tables)) named.set(name, await table.relation());
      let text = '';
      for (const part of partsOf(query)) {
        if (part instanceof DataFrame) {
          const name = this.database.uniqueName();
          named.set(name, await part.relation());
          text += quoteName(name);
        } else text += part as string;
      }
      return statement(this.database, text, named);
    });
  }

  fromArrow(data: Table | RecordBatch): DataFrame {
    return this.fromData(data);
  }

  /** A table of plain objects. Each column's type is the one that holds all its values. */
  fromRows(rows: readonly object[]): DataFrame {
    return this.fromData(rows);
  }

  private fromData(data: Table | RecordBatch | readonly object[]): DataFrame {
    return new DataFrame(this, async () => (await import('./arrow-writer.js')).writeArrow(this.database, [data]));
  }

  /** @internal */
  fromLayout(layout: Layout): DataFrame {
    return new DataFrame(this, () => Promise.resolve(relationOf(layout)));
  }

  /** @internal */
  empty(fields: Field[]): DataFrame {
    return new DataFrame(this, () => Promise.resolve({ query: noRows(fields), fields, rows: 0 }));
  }

  /** Reports how far this stage has come, from 0 to 1. */
  progress(fraction: number): void {
    this.host.progress(fraction);
  }

  /** Aborted when the stage is cancelled or out of time, shortly before its process is killed. */
  get signal(): AbortSignal {
    return this.host.signal;
  }

  /** The run's nominal time: the same in every stage and on every retry. */
  get now(): Date {
    return this.host.now();
  }

  /** The same on every retry of this stage or partition, and different for any other. */
  get idempotencyKey(): string {
    return this.host.idempotencyKey;
  }

  /** Keeps a JSON value (typed arrays allowed) for the next attempt at this stage. */
  saveState(value: unknown): Promise<void> {
    return this.host.state.save(value);
  }

  /** What an earlier attempt at this stage saved last, if any did. */
  async restoreState<T = unknown>(): Promise<T | undefined> {
    return (await this.host.state.restore()) as T | undefined;
  }
}
