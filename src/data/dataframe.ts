// DataFrame and Session share a file because each one's public type names the other.
import type { RecordBatch, Table } from 'apache-arrow';
import { BraiseError } from '../base/errors.js';
import { hashJson } from '../base/hash.js';
import { once } from '../base/once.js';
import { formatTable } from '../base/table.js';
import type { ReadOptions } from '../config/read-options.js';
import type { ResamplingPlan } from '../config/resampling.js';
import type { ColumnBatch, ColumnRequest, ColumnStep } from './columns.js';
import { findCopies } from './copies.js';
import type { Database } from './database.js';
import { appendFields, findField, namesOf, requireFields, type Field } from './field.js';
import type { Layout } from './layout.js';
import { planOf, readable, reusesDroppedName, settlePlan, streamPlan, type Plan } from './plan.js';
import { relationOf, type Relation } from './relation.js';
import { dealRows, rowDraws, rowHashes } from './row-keys.js';
import { partsOf, quoteName, tableBrand, type Expression } from './sql.js';
import { filesRead } from './sql-tree.js';
import type { JoinType } from './verbs.js';
import { noRows, orBlanks } from './queries.js';
import * as verbs from './verbs.js';
import { keepFloats, withIntegers } from './whole-numbers.js';

/** A row as a plain object. */
export type Row = Record<string, unknown>;

/** What `mapBatches` may give for a batch: any number of rows, with any columns. */
export type BatchResult = Table | RecordBatch | readonly object[];

/** Takes the SQL as its author wrote it, since a DataFrame's own query names the files of Braise's checkpoints. */
async function noteFileReads({ database, host }: Session, expression: Expression): Promise<void> {
  const written = partsOf(expression).map((part) => (typeof part === 'string' ? part : '(select 1)'));
  const paths = await filesRead(database, written.join(''));
  if (paths) database.unseenReads++;
  for (const path of paths ?? []) await host.beforeSqlReads?.(path);
}

/**
 * A lazy, immutable table whose rows have a defined order. Expressions are DuckDB's SQL.
 *
 * @example
 * ```ts
 * import { openSession, type DataFrame } from 'braise';
 *
 * const session = openSession();
 * const sales: DataFrame = session.fromRows([
 *   { store: 'north', amount: 10 },
 *   { store: 'north', amount: 30 },
 *   { store: 'south', amount: 5 },
 * ]);
 * const means = sales.filter('amount > 0').groupBy('store').agg('avg(amount) as mean');
 * console.log(await means.collect()); // [{ store: 'north', mean: 20 }, { store: 'south', mean: 5 }]
 * await session.close();
 * ```
 */
export class DataFrame {
  /** @internal */
  readonly [tableBrand] = true;
  /** @internal */
  readonly plan: () => Promise<Plan>;
  /** @internal */
  readonly relation: () => Promise<Relation> = once(async () => settlePlan(this.database, await this.plan()));

  /** @internal */
  constructor(
    /** The session that made this table, for reading or querying others beside it. */
    readonly session: Session,
    resolve: () => Promise<Plan | Relation>,
  ) {
    const site = new Error();
    this.plan = once(async () => {
      try {
        const resolved = await resolve();
        return 'base' in resolved ? resolved : planOf(resolved);
      } catch (error) {
        if (error instanceof BraiseError) error.site ??= site.stack;
        throw error;
      }
    });
  }

  private get database(): Database {
    return this.session.database;
  }

  private derive(verb: (relation: Relation) => Promise<Relation> | Relation): DataFrame {
    return new DataFrame(this.session, async () => verb(await this.relation()));
  }

  private async render(expression: Expression): Promise<string> {
    await noteFileReads(this.session, expression);
    const parts = partsOf(expression).map(async (part) =>
      part instanceof DataFrame ? `(${(await part.relation()).query})` : (part as string),
    );
    return (await Promise.all(parts)).join('');
  }

  /** A string that is a column's name means that column, however odd the name; anything else is SQL. */
  private renderAll(items: Expression[], fields: Field[]): Promise<string[]> {
    const isName = (item: Expression): item is string => typeof item === 'string' && !!findField(fields, item);
    return Promise.all(items.map(async (item) => (isName(item) ? quoteName(item) : this.render(item))));
  }

  /** Picks columns by name, or computes them: `select('store', 'sales / size as density')`. */
  select(...items: Expression[]): DataFrame {
    return new DataFrame(this.session, async () => {
      const plan = await this.plan();
      const named = items.map((item) => (typeof item === 'string' ? findField(plan.fields, item) : undefined));
      if (items.length === 0) throw new BraiseError('select needs at least one column.');
      if (named.every((field) => field !== undefined)) return { ...plan, fields: [...new Set(named)] };
      const list = await Promise.all(items.map(async (item, i) => named[i] ?? this.render(item)));
      return verbs.project(this.database, await this.relation(), list);
    });
  }

  /** Adds a column, or replaces the one of that name. */
  withColumn(name: string, expression: Expression): DataFrame {
    return this.derive(async (relation) => {
      const [value] = await this.renderAll([expression], relation.fields);
      const column = `(${value}\n) as ${quoteName(name)}`;
      const old = findField(relation.fields, name);
      const items = relation.fields.map((field) => (field === old ? column : field));
      return verbs.project(this.database, relation, old ? items : [...items, column]);
    });
  }

  /** Renames a column, which keeps its place. It fails if `from` is missing or `to` is taken. */
  withColumnRenamed(from: string, to: string): DataFrame {
    return this.derive((relation) => verbs.rename(relation, from, to));
  }

  /** As in Spark, a name that the table lacks is ignored. */
  drop(...names: string[]): DataFrame {
    return new DataFrame(this.session, async () => {
      const plan = await this.plan();
      const dropped = new Set(names.map((name) => findField(plan.fields, name)));
      const fields = plan.fields.filter((field) => !dropped.has(field));
      if (fields.length === 0) throw new BraiseError('drop would leave no column. Keep at least one.');
      return { ...plan, fields };
    });
  }

  /** Keeps the rows for which the condition is true, in order: `filter('sales > 0')`. Null counts as false. */
  filter(condition: Expression): DataFrame {
    return this.derive(async (relation) => verbs.filter(this.database, relation, await this.render(condition)));
  }

  /** Leaves out rows with a null or NaN in any of the named columns, or in any column at all. */
  dropNulls(...names: string[]): DataFrame {
    return this.derive((relation) => {
      const fields = names.length > 0 ? requireFields(relation.fields, names, 'dropNulls') : relation.fields;
      return verbs.filter(this.database, relation, fields.map(verbs.isPresent).join(' and '));
    });
  }

  /**
   * Joins on shared columns, or on a condition in which the sides are `l` and `r`. Rows keep this side's order.
   *
   * @example sales.join(stores, 'store', 'left')
   */
  join(other: DataFrame, on: Expression | string[], type: JoinType = 'inner'): DataFrame {
    return this.derive(async (relation) => {
      const isName = typeof on === 'string' && (findField(relation.fields, on) || /^\w+$/.test(on));
      const keys = isName ? [on] : on;
      const condition = Array.isArray(keys) ? keys : await this.render(keys);
      return verbs.join(this.database, [relation, await other.relation()], condition, type);
    });
  }

  /** `groupBy('store').agg('avg(sales) as mean')` gives one row for each group, sorted by its keys. */
  groupBy(...keys: Expression[]): { agg(...aggregates: Expression[]): DataFrame } {
    return {
      agg: (...aggregates) =>
        this.derive(async (relation) => {
          const rendered = await this.renderAll([...keys, ...aggregates], relation.fields);
          return verbs.aggregate(this.database, relation, rendered.slice(0, keys.length), rendered.slice(keys.length));
        }),
    };
  }

  /** `orderBy('store', 'date desc')`. Ties keep their order. */
  orderBy(...keys: Expression[]): DataFrame {
    return this.derive(async (relation) =>
      verbs.sort(this.database, relation, await this.renderAll(keys, relation.fields)),
    );
  }

  /** This table's rows, then the other's. Columns are matched by name. */
  union(other: DataFrame): DataFrame {
    return this.derive(async (relation) => verbs.union(this.database, [relation, await other.relation()]));
  }

  /** The first so many rows, or all if there are fewer. */
  limit(rows: number): DataFrame {
    return this.derive(({ query, fields }) => {
      if (!Number.isSafeInteger(rows) || rows < 0) throw new BraiseError(`limit needs a whole number, not ${rows}.`);
      return { query: `select * from (${query}) limit ${rows}`, fields };
    });
  }

  /** Deals rows into parts by weight. A row's part depends only on the seed and its values in `keyColumns` (all). */
  randomSplit(weights: number[], seed = 0, keyColumns?: string[]): DataFrame[] {
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    if (!(total > 0 && total < Infinity) || weights.some((weight) => weight < 0)) {
      throw new BraiseError(`randomSplit needs weights of 0 or more, such as [0.8, 0.2], not [${weights.join(', ')}].`);
    }
    let sum = 0;
    const edges = [0, ...weights.map((weight) => (sum += weight) / total)];
    const deal = once(async () => {
      const relation = await this.relation();
      this.database.watcher?.read(relation.query);
      const keyFields = requireFields(relation.fields, keyColumns ?? namesOf(relation.fields), 'The split');
      const keys = await rowHashes(this.database, relation, keyFields);
      return dealRows(this.database, relation, rowDraws(keys, findCopies(keys), seed), edges);
    });
    return weights.map((_, i) => new DataFrame(this.session, async () => (await deal())[i]));
  }

  /** Runs `map` on each batch, in order, and makes a table of what it gives. */
  mapBatches(map: (batch: RecordBatch) => BatchResult | Promise<BatchResult>): DataFrame {
    return this.derive(async (relation) => {
      const [{ readArrow }, { writeArrow }] = await Promise.all([
        import('./arrow-reader.js'),
        import('./arrow-writer.js'),
      ]);
      const batches = readArrow(this.database, relation);
      const made = await writeArrow(
        this.database,
        (async function* () {
          for await (const batch of batches) yield await map(batch);
        })(),
      );
      return keepFloats(made, relation.fields);
    });
  }

  /** Each column's name and DuckDB type, in order. */
  async schema(): Promise<Field[]> {
    return (await this.plan()).fields.map(({ isUntyped: _isUntyped, ...field }) => field);
  }

  /** The columns' names, in order. */
  async columns(): Promise<string[]> {
    return namesOf((await this.plan()).fields);
  }

  /** The number of rows. The query runs only if that is not known already. */
  async count(): Promise<number> {
    const { base } = await this.plan();
    if (base.rows !== undefined) return base.rows;
    const rows = await this.database.count(await readable(this.database, base));
    return rows + (this.database.watcher?.handOut?.(base.query) ?? 0);
  }

  /** Streams the rows as Arrow record batches, in flat memory. */
  async *batches(): AsyncGenerator<RecordBatch> {
    const { readArrow } = await import('./arrow-reader.js');
    const relation = await this.relation();
    const blanks = this.database.watcher?.handOut?.(relation.query, relation.rows);
    yield* readArrow(this.database, blanks ? { query: orBlanks(relation, blanks), fields: relation.fields } : relation);
  }

  /** All rows as one Arrow table, in memory. For a large table, use `batches`. */
  async toArrow(): Promise<Table> {
    const batches: RecordBatch[] = [];
    for await (const batch of this.batches()) batches.push(batch);
    return (await import('./arrow-reader.js')).tableOf(batches);
  }

  /** All rows as plain objects. Times are Dates, and an integer is a bigint only where a number would round it. */
  async collect<T = Row>(): Promise<T[]> {
    const { rowsOf } = await import('./arrow-reader.js');
    return (await this.toArrow()).batches.flatMap(rowsOf) as T[];
  }

  /** Prints the first rows. */
  async show(rows = 20): Promise<void> {
    const { query, fields } = await this.limit(rows).toSave().relation();
    const texts = `select columns(*)::varchar from (${await this.database.repeatable(query)})`;
    const cells = (await this.database.textRows(texts)).map((row) => row.map((cell) => cell ?? 'null'));
    // eslint-disable-next-line no-console -- Printing is what the caller asks for.
    console.log(formatTable([namesOf(fields), ...cells]));
  }

  /** Saves the rows under a dataset ID, whole or not at all. A file's extension picks its format. */
  write(datasetId: string): Promise<void> {
    return this.session.host.write(datasetId, this.toSave());
  }

  private toSave(): DataFrame {
    return this.derive((relation) => withIntegers(this.database, relation));
  }

  /** @internal The same table, as another session on its database has it. */
  within(session: Session): DataFrame {
    return Object.assign(new DataFrame(session, this.plan), { relation: this.relation });
  }

  /** @internal The same table, with what is known of where it came from. */
  withProvenance(provenance: Provenance): DataFrame {
    return this.within(this.session.knowing(provenance));
  }

  /** @internal Adds the columns of a step, which `bind` makes once the schema is known. */
  withStep(who: string, bind: (fields: Field[]) => ColumnStep): DataFrame {
    return new DataFrame(this.session, async () => {
      let plan = await this.plan();
      const step = bind(plan.fields);
      const fields = appendFields(plan.fields, step.outputs, who);
      if (reusesDroppedName(plan, step.outputs)) plan = planOf(await this.relation());
      return { base: plan.base, steps: [...plan.steps, step], fields };
    });
  }

  /** @internal Streams some columns as typed arrays. */
  async *columnBatches(requests: ColumnRequest[]): AsyncGenerator<ColumnBatch> {
    yield* streamPlan(this.database, await this.plan(), requests);
  }
}

/** @internal A value that outlives one attempt at a stage. */
export interface StateSlot {
  save(value: unknown): Promise<void>;
  restore(): Promise<unknown>;
}

/** @internal For where there is no second attempt. */
export const NO_STATE: StateSlot = { save: () => Promise.resolve(), restore: () => Promise.resolve(undefined) };

/** @internal What a session gets from the place where it runs. */
export interface SessionHost {
  read(datasetId: string, options: ReadOptions): Promise<Relation>;
  write(datasetId: string, data: DataFrame): Promise<void>;
  progress(fraction: number): void;
  now(): Date;
  /** Hears of text that may be the path of a file which SQL reads itself. */
  beforeSqlReads?(path: string): Promise<void>;
  /** The recipe's own saved state. */
  state: StateSlot;
  /** That of one use of a pipeline stage. Absent where there is no second attempt. */
  stateOfStage?(name: string): StateSlot;
  /** A slot of its own for each built-in learner that a stage fits, in turn. */
  stateOfNextFit(): StateSlot;
  signal: AbortSignal;
  idempotencyKey: string;
  /** The run's plan. Outside a run, rows count as independent. */
  resampling?(): ResamplingPlan | undefined;
}

/** @internal What a naive forecast is made from: all the rows, their plan by time, and when the test rows begin. */
export interface Timeline {
  table: DataFrame;
  plan: ResamplingPlan;
  cutOff: number;
}

/**
 * @internal What a run knows of the table that some rows came from. A recipe's `split`, `fit` and `evaluate` are given
 * only the rows, and may hand them on to Braise's own code, so this travels with the rows and all that is made of them.
 */
export interface Provenance {
  /** The columns that the loader gave, by which the default split knows a row. */
  readonly loadedColumns?: string[];
  readonly timeline?: Timeline;
}

/** A stage's way to data, and to what a long stage needs. It stands where Spark's session does. */
export class Session {
  /** @internal */
  constructor(
    /** @internal */
    readonly database: Database,
    /** @internal */
    readonly host: SessionHost,
    /** For a pipeline stage's session: the name of its saved state. */
    private readonly stateName?: () => string,
    /** @internal */
    readonly provenance: Provenance = {},
    /** How often each pipeline stage has been given a session, by its uid. */
    private readonly uses = new Map<string, number>(),
  ) {}

  /** @internal The same session, for tables of which this is known too. */
  knowing(provenance: Provenance): Session {
    return new Session(this.database, this.host, this.stateName, { ...this.provenance, ...provenance }, this.uses);
  }

  /** @internal A session for one use of a pipeline stage. Its saved state is apart from that of any other use. */
  forStage({ uid, params }: { uid: string; params: object }): Session {
    const use = this.uses.get(uid) ?? 0;
    this.uses.set(uid, use + 1);
    let name: string | undefined;
    const stateName = (): string => (name ??= hashJson([this.stateName?.(), uid, use, params]));
    return new Session(this.database, this.host, stateName, this.provenance);
  }

  private get state(): StateSlot {
    return this.stateName ? (this.host.stateOfStage?.(this.stateName()) ?? NO_STATE) : this.host.state;
  }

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
      await noteFileReads(this, query);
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
      return verbs.statement(this.database, text, named);
    });
  }

  /** A table of Arrow data. The data is copied when the table is first used. */
  fromArrow(data: Table | RecordBatch): DataFrame {
    return this.fromData(data);
  }

  /** A table of plain objects. Each column's type is the one that holds all its values. Whole numbers are saved as integers. */
  fromRows(rows: readonly object[]): DataFrame {
    return this.fromData(rows);
  }

  private fromData(data: Table | RecordBatch | readonly object[]): DataFrame {
    return new DataFrame(this, async () => (await import('./arrow-writer.js')).writeArrow(this.database, [data]));
  }

  /** @internal */
  fromRelation(relation: Relation): DataFrame {
    return new DataFrame(this, () => Promise.resolve(relation));
  }

  /** @internal */
  fromLayout(layout: Layout): DataFrame {
    return new DataFrame(this, () => Promise.resolve(relationOf(layout)));
  }

  /** @internal */
  empty(fields: Field[]): DataFrame {
    return this.fromRelation({ query: noRows(fields), fields, rows: 0 });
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

  /** Keeps a JSON value (typed arrays allowed) for the next attempt at this stage. Each pipeline stage has its own. */
  saveState(value: unknown): Promise<void> {
    return this.state.save(value);
  }

  /** What an earlier attempt at this stage saved last, if any did. */
  async restoreState<T = unknown>(): Promise<T | undefined> {
    return (await this.state.restore()) as T | undefined;
  }
}
