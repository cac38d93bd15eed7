// Joins outcomes to the latest prediction for each key.
import { BraiseError } from '../base/errors.js';
import { valueFor } from '../base/maps.js';
import { plural, shorten } from '../base/text.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Database } from '../data/database.js';
import { findField, kindOf, requireFields, type Field } from '../data/field.js';
import { scanLayout, type Layout } from '../data/layout.js';
import { quoteName, quoteText } from '../data/sql.js';
import { PREDICTED_AT, PREDICTION, classesOf, probabilityOf } from './prediction-log.js';
import { RowLog, type Batch } from '../registry/row-log.js';
import { openCheckpoint } from '../store/checkpoints.js';
import { DamagedError } from '../store/documents.js';
import type { Store } from '../store/store.js';
import { findRespelling, joinKey, looseText, plainText } from './keys.js';
import { learnedRows } from './learned-rows.js';
import { areRounded, digitsOf, type Digits } from './rounded-ids.js';
import { allClasses, asAmount, asClass, comparableVersions, isClassifier, type Target } from './targets.js';

/** Columns that go along with each match, from the outcomes if they have them, and else from the scored rows. */
export type Carried = Partial<Record<'segment' | 'cluster' | 'naive', string>>;

export interface Matching {
  store: Store;
  model: Target;
  idColumns: string[];
  label: string;
  carried: Carried;
  warn(message: string): void;
  /** For a warning that a person should hear of. */
  raise(message: string): void;
}

export interface Matched {
  /**
   * One row for each key: `key`, `version`, `predictedAt`, `label`, `prediction`, `isLearned`, and the carried columns as text. A
   * classifier also has `probabilities`, with one for each of that version's classes.
   */
  rows: DataFrame;
  /** How many keys had a label but no prediction, and how many no label. */
  unmatched: number;
  unlabelled: number;
  /** Whether any table had the column to slice by. */
  hasSegments: boolean;
}

type PredictedBatch = Batch & { version: number };

const isPredicted = (batch: Batch): batch is PredictedBatch => batch.version !== undefined;

const textOf = (field: Field | undefined): string => (field ? plainText(field) : 'null::VARCHAR');

const roundedIds = (column: string): BraiseError =>
  new BraiseError(
    `The outcomes' IDs in "${column}" have been rounded: they are too large for a floating-point number or a spreadsheet to tell apart. ` +
      'Export them again as integers or as text.',
  );

class Matcher {
  private readonly keys: string[];
  private readonly carried: [role: string, column: string][];
  private hasSegments = false;
  /** The first ID in the log, for when none matches. */
  private example?: string;
  /** Of each ID column in the outcomes. */
  private readonly digits = new Map<string, Digits>();

  constructor(
    private readonly database: Database,
    private readonly job: Matching,
  ) {
    this.keys = job.idColumns.map((_, i) => `k${i}`);
    this.carried = Object.entries(job.carried).filter(([, column]) => column);
  }

  private get columns(): string[] {
    return [...this.keys, ...this.carried.map(([role]) => role)];
  }

  private async table(definitions: string[]): Promise<string> {
    const texts = this.columns.map((name) => `${name} VARCHAR`);
    return this.database.fillTable([...texts, 'position BIGINT', ...definitions], () => undefined);
  }

  /** What both kinds of table begin with. */
  private selection(fields: Field[]): string {
    const { idColumns, carried } = this.job;
    this.hasSegments ||= findField(fields, carried.segment ?? '') !== undefined;
    const names = [...idColumns, ...this.carried.map(([, column]) => column)];
    const texts = names.map((name, i) => `${textOf(findField(fields, name))} as ${this.columns[i]}`);
    return `${texts.join(', ')}, row_number() over () as position`;
  }

  private async readGiven(outcomes: DataFrame): Promise<string> {
    const { query, fields } = await outcomes.relation();
    const [label, ...ids] = requireFields(fields, [this.job.label, ...this.job.idColumns], 'Monitoring');
    for (const field of ids) {
      const digits = await digitsOf(this.database, query, field);
      if (areRounded(digits)) throw roundedIds(field.name);
      this.digits.set(field.name, digits);
    }
    const table = await this.table(['label VARCHAR']);
    await this.database.run(
      `insert into ${table} select ${this.selection(fields)}, ${plainText(label)} from (${query})`,
    );
    return table;
  }

  private predictionsIn(layout: Layout, batch: PredictedBatch, target: Target): string {
    const { columns } = layout;
    const [prediction] = requireFields(columns, [PREDICTION], 'The prediction log');
    const at = findField(columns, PREDICTED_AT) ? quoteName(PREDICTED_AT) : quoteText(batch.at);
    const found = classesOf(target.summary).map((_, i) => findField(columns, probabilityOf(i))?.name);
    // Of two classes, one column is enough. One that only the test rows had is never predicted.
    const absent = found.length === 2 ? `1 - ${found[0] ?? found[1]}` : '0';
    const probabilities = found.some(Boolean) ? `[${found.map((name) => name ?? absent).join(', ')}]` : 'null';
    const value =
      isClassifier(target) && kindOf(prediction) === 'text'
        ? `nullif(${PREDICTION}::VARCHAR, '')`
        : plainText(prediction);
    return `select ${this.selection(columns)}, ${batch.version}, ${at}::TIMESTAMP, ${value}, ${probabilities}`;
  }

  /** Copies out of the log only the rows that may match. */
  private async readLogged(given: string, batches: PredictedBatch[], targets: Map<number, Target>): Promise<string> {
    const { database, keys, job } = this;
    const table = await this.table([
      'version INTEGER',
      'predictedAt TIMESTAMP',
      'prediction VARCHAR',
      'probabilities DOUBLE[]',
      'isShadow BOOLEAN',
      'turn INTEGER',
    ]);
    const wanted = await database.fillTable(['key UBIGINT'], () => undefined);
    const hash = `hash(${keys.map(looseText).join(', ')})`;
    await database.run(`insert into ${wanted} select distinct ${hash} from ${given}`);
    const tables = batches.flatMap((batch) => batch.tables.map((ref) => ({ batch, ref })));
    // A table that was scored again with the same result counts only the last time.
    const lastTurn = new Map(tables.map(({ ref }, turn) => [ref, turn]));
    const skipped = new Map<string, number>();
    for (const [turn, { batch, ref }] of tables.entries()) {
      if (lastTurn.get(ref) !== turn) continue;
      const layout = await this.open(batch, ref, targets);
      if (typeof layout === 'string') {
        skipped.set(layout, (skipped.get(layout) ?? 0) + 1);
        continue;
      }
      const rows = `${this.predictionsIn(layout, batch, valueFor(targets, batch.version))}, ${batch.isShadow ?? false}, ${turn} from (${scanLayout(layout)})`;
      this.example ??= await this.firstId(rows);
      await database.run(`insert into ${table} select * from (${rows}) where ${hash} in (select key from ${wanted})`);
    }
    for (const [reason, count] of skipped)
      job.warn(`Left out ${plural(count, 'table')} of the prediction log: ${reason}.`);
    return table;
  }

  /** Gives the reason where the table cannot be used. */
  private async open(batch: PredictedBatch, ref: string, targets: Map<number, Target>): Promise<Layout | string> {
    if (!targets.has(batch.version)) return `version ${batch.version} is gone, or predicts something else`;
    try {
      const layout = await openCheckpoint(this.job.store, ref);
      const lacking = this.job.idColumns.find((name) => !findField(layout.columns, name));
      return lacking === undefined
        ? ((await this.findRounding(layout)) ?? layout)
        : `the scored rows had no column "${lacking}"`;
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
      return 'the store has lost a part';
    }
  }

  /** Gives the reason where a logged table's IDs are rounded. @throws BraiseError where it shows that those of the outcomes are. */
  private async findRounding(layout: Layout): Promise<string | undefined> {
    for (const [name, given] of this.digits) {
      const [field] = requireFields(layout.columns, [name], 'Monitoring');
      // Short IDs in the outcomes match no long one, rounded or not.
      if (!given.areRound && !given.areExact && field.type !== 'FLOAT') continue;
      const logged = await digitsOf(this.database, scanLayout(layout), field);
      if (areRounded(given, logged)) throw roundedIds(name);
      if (areRounded(logged, given))
        return `the IDs in "${name}" were rounded, being too large for a floating-point number or a spreadsheet to tell apart. Score them as integers or as text`;
    }
    return undefined;
  }

  private async firstId(rows: string): Promise<string | undefined> {
    const [id] = await this.database.textRows(`select ${this.keys.join(', ')} from (${rows}) limit 1`);
    return id && shorten(id.join(', '), 60);
  }

  /** SQL for the whole key, which is null where a part is blank. */
  private async keyFor(logged: string, given: string): Promise<string> {
    const parts: string[] = [];
    for (const [i, key] of this.keys.entries()) {
      const example = await findRespelling(this.database, [logged, given], key);
      const [before, now] = example?.map((id) => shorten(id, 60)) ?? [];
      if (example)
        this.job.warn(
          `The outcomes spell "${this.job.idColumns[i]}" in another way, so "${now}" was taken for "${before}".`,
        );
      parts.push(example ? looseText(key) : key);
    }
    return joinKey(parts);
  }

  /** A table of the outcomes' positions, and the versions that were trained on rows with their IDs. */
  private async findLearned(outcomes: DataFrame, logged: string, targets: Map<number, Target>): Promise<string> {
    const { database } = this;
    const table = await database.fillTable(['position BIGINT', 'version INTEGER'], () => undefined);
    for (const [version] of await database.textRows(`select distinct version::VARCHAR from ${logged}`)) {
      const rows = await learnedRows(this.job.store, valueFor(targets, Number(version)).version, outcomes);
      const positions = quoteText(JSON.stringify(rows.map((row) => row + 1)));
      await database.run(`insert into ${table} select unnest(from_json(${positions}, '["BIGINT"]')), ${version}`);
    }
    return table;
  }

  async match(outcomes: DataFrame): Promise<Matched> {
    const { database, job, keys } = this;
    const { store, model } = job;
    const given = await this.readGiven(outcomes);
    const batches = (await new RowLog(store, 'predictions', model.version.name).batches()).filter(isPredicted);
    const targets = await comparableVersions(
      store,
      model,
      batches.map(({ version }) => version),
    );
    const labels = { database, table: given, column: job.label, warn: (message: string) => job.warn(message) };
    const classes = allClasses([model, ...targets.values()]);
    const label = await (isClassifier(model) ? asClass(labels, classes) : asAmount(labels));
    const logged = await this.readLogged(given, batches, targets);
    const key = await this.keyFor(logged, given);
    const learned = await this.findLearned(outcomes, logged, targets);

    // A later label corrects an earlier one, but a blank only says that the label is not in yet.
    const lastLabels = `select *, ${key} as key from ${given}
      qualify key is null or row_number() over (partition by key order by label is null, position desc) = 1`;
    const lastPredictions = `select *, ${key} as key from ${logged}
      qualify row_number() over (partition by key order by isShadow, predictedAt desc, turn desc, position desc) = 1`;
    const carried = this.carried.map(([role]) => `, coalesce(g.${role}, l.${role}) as ${role}`).join('');
    const loggedKey = joinKey(keys.map((name) => `l.${name}`));
    const joined = await database.fillTable(
      ['key VARCHAR', 'version INTEGER', 'predictedAt TIMESTAMP', `label ${isClassifier(model) ? 'VARCHAR' : 'DOUBLE'}`]
        .concat(`prediction ${isClassifier(model) ? 'VARCHAR' : 'DOUBLE'}`, 'probabilities DOUBLE[]')
        .concat('isLearned BOOLEAN')
        .concat(this.carried.map(([role]) => `${role} VARCHAR`)),
      () => undefined,
    );
    await database.run(
      `insert into ${joined} select ${loggedKey}, version, predictedAt, ${label}, prediction, probabilities,
         (g.position, version) in (select (position, version) from ${learned}) ${carried}
       from (${lastLabels}) g left join (${lastPredictions}) l on g.key = l.key order by 1`,
    );
    const count = (condition: string): Promise<number> => database.count(`select 1 from ${joined} where ${condition}`);
    const unmatched = await count('label is not null and prediction is null');
    const query = `select * from ${joined} where label is not null and prediction is not null`;
    if (unmatched > 0 && (await database.count(query)) === 0) job.raise(await this.explainNoMatch(given));
    const fields = await database.describe(query);
    return {
      rows: outcomes.session.fromRelation({ query, fields }),
      unmatched,
      unlabelled: await count('label is null'),
      hasSegments: this.hasSegments,
    };
  }

  private async explainNoMatch(given: string): Promise<string> {
    const cause =
      this.example === undefined
        ? 'The prediction log is empty. Score or serve the model first, with monitor.log on, and monitor within monitor.keep.'
        : `They have IDs such as "${await this.firstId(`select * from ${given}`)}", and the log such as "${this.example}". Check that they are of the same rows.`;
    return `No outcome matches a prediction. ${cause}`;
  }
}

export function matchOutcomes(outcomes: DataFrame, job: Matching): Promise<Matched> {
  return new Matcher(outcomes.session.database, job).match(outcomes);
}
