// Scores raw rows outside a run, with the values that `braise score` gives.
import { BraiseError, messageOf } from '../base/errors.js';
import { once } from '../base/once.js';
import { didYouMean, listNames } from '../base/text.js';
import type { Row } from '../data/dataframe.js';
import { findField, namesOf, type Field } from '../data/field.js';
import { readsAsCategory } from '../ml/column-chain.js';
import { recommenderFor } from '../ml/recommendation/recommender.js';
import type { TrainedModel } from '../ml/trained-model.js';
import type { Extras } from '../model/extras.js';
import { scoreFrame } from './frame-scoring.js';
import { interfaceOf, type ModelInterface } from './interface.js';
import { Dependence } from './needs-history.js';
import { overwrittenColumns } from './overwritten.js';
import { prepareScoring, type PreparedScoring } from './prepared-scoring.js';
import { rowName, type RawTable, type TableReader } from './raw-table.js';
import { topWithoutUsers } from './recommending.js';
import type { ScoreRequest } from './requests.js';
import type { LoadedScorer, Answer } from './scoring.js';
import { warningsOn } from './value-warnings.js';

/** The transformer's SQL may hold the time at which it was made, so it is made again after this long. */
const PLAN_MS = 5000;
const MAX_PLANS = 32;

/** What is known of requests with certain columns and types. */
interface Plan {
  madeAt: number;
  scoring: LoadedScorer;
  prepared?: PreparedScoring;
  dependence: Dependence;
}

export interface RawColumns {
  trained: Field[];
  reader: TableReader;
  /** Whether the model's code names the column. */
  isNamed: (field: Field) => boolean;
}

/** Scores the requests for one version. Calls must take turns. A BraiseError means that the rows do not fit; any other error, that the recipe's code failed. */
export class Scorer {
  private readonly plans = new Map<string, Plan>();

  constructor(
    private readonly scoring: LoadedScorer,
    private readonly raw: RawColumns,
    private readonly addExtras: (extras: Extras) => Promise<TrainedModel>,
  ) {}

  readonly describe: () => Promise<ModelInterface> = once(() =>
    interfaceOf(this.scoring, this.raw.trained, this.raw.isNamed).finally(() => this.scoring.session.clear()),
  );

  private async planFor(table: RawTable, extras: Extras): Promise<Plan> {
    const { fields } = table;
    const signature = signatureOf(table, extras);
    const known = this.plans.get(signature);
    if (known && Date.now() - known.madeAt < PLAN_MS) return known;
    this.forget(known || this.plans.size < MAX_PLANS ? signature : [...this.plans.keys()][0]);
    const scoring = { ...this.scoring, model: await this.addExtras(extras) };
    const prepared = await prepareScoring(scoring, fields).finally(() => this.scoring.session.clear());
    const plan = {
      scoring,
      prepared,
      madeAt: Date.now(),
      dependence: known?.dependence ?? new Dependence(this.scoring),
    };
    this.plans.set(signature, plan);
    return plan;
  }

  private forget(signature: string): void {
    this.plans.get(signature)?.prepared?.close();
    this.plans.delete(signature);
  }

  private read({ rows, history = [] }: ScoreRequest): Promise<RawTable> {
    return this.raw.reader.read([...history, ...rows], history.length);
  }

  /** Scores the usual batch, whose requests differ only in their values, as one table. Undefined for any other batch. */
  private async scoreAsOne(requests: ScoreRequest[]): Promise<Row[][] | undefined> {
    const [first] = requests;
    const isAlike = ({ history, explain, interval }: ScoreRequest): boolean =>
      !history && explain === first.explain && interval === first.interval;
    const table = requests.every(isAlike) && (await this.raw.reader.readTogether(requests.flatMap(({ rows }) => rows)));
    const [scored] = (table && (await this.runPrepared([table], first))) || [];
    return scored && requests.map(({ rows }) => scored.splice(0, rows.length));
  }

  private runPrepared(tables: RawTable[], extras: Extras): Promise<Row[][] | undefined> {
    return this.planFor(tables[0], extras)
      .then(({ prepared }) => prepared?.run(tables))
      .catch(() => undefined);
  }

  /** Requests share a run of the stages, so each one's warnings are found from its own rows. */
  private answerWith(rows: Row[], earlier: string[] = []): Answer {
    const warnings = [...earlier, ...warningsOn(rows, this.scoring, this.raw.reader.options.missing)];
    return warnings.length > 0 ? { rows, warnings } : { rows };
  }

  /** Scores in one go those requests that cannot affect one another. The others, and any that fail, are left for `score`. */
  async scoreTogether(requests: ScoreRequest[]): Promise<(Answer | undefined)[]> {
    return (await this.rowsTogether(requests)).map((rows, at) => {
      // These rows are predictions, and `score` says why they cannot have a "top" or an "asOf".
      if ((requests[at].top ?? requests[at].asOf) !== undefined) return undefined;
      try {
        return rows && this.answerWith(rows);
      } catch {
        return undefined;
      }
    });
  }

  async score(request: ScoreRequest): Promise<Answer> {
    if (request.asOf && !this.scoring.cases) throw new BraiseError('"asOf" is for a model of events. Leave it out.');
    const scored = await this.scoreAlone(request);
    if (scored.recommends) return scored;
    if (request.top !== undefined && scored.rows.length > 0) throw topWithoutUsers();
    return this.answerWith(scored.rows, scored.warnings);
  }

  private async rowsTogether(requests: ScoreRequest[]): Promise<(Row[] | undefined)[]> {
    const answers = new Array<Row[] | undefined>(requests.length).fill(undefined);
    if (!this.scoring.model.rowByRow) return answers;
    const asOne = await this.scoreAsOne(requests);
    if (asOne) return asOne;
    const groups = new Map<string, { tables: RawTable[]; positions: number[] }>();
    for (const [at, request] of requests.entries()) {
      const table = await this.read(request).catch(() => undefined);
      if (!table || table.misfits.length > 0 || table.fields.length === 0) continue;
      const group = groups.get(signatureOf(table, request)) ?? { tables: [], positions: [] };
      groups.set(signatureOf(table, request), group);
      group.tables.push(table);
      group.positions.push(at);
    }
    for (const { tables, positions } of groups.values()) {
      const scored = await this.runPrepared(tables, requests[positions[0]]);
      scored?.forEach((rows, i) => (answers[positions[i]] = rows));
    }
    return answers;
  }

  private async scoreAlone(request: ScoreRequest): Promise<Answer> {
    if (request.rows.length === 0 && this.scoring.model.keepsRows) return { rows: [] };
    const table = await this.read(request);
    await this.refuseMisfits(table);
    try {
      if (table.cells.length === 0)
        throw new BraiseError('A forecast starts from history. Give the past rows of each series.');
      if (table.fields.length === 0) throw new BraiseError('Row 1 has no columns. Give it those of the training data.');
      const { scoring, prepared, dependence } = await this.planFor(table, request);
      const rows = prepared && (await runNamingRow(prepared, table));
      if (rows) return { rows };
      return await scoreFrame(scoring, table, request, dependence).finally(() => this.scoring.session.clear());
    } catch (error) {
      if (!this.asksForLists(table)) await this.refuseAbsent(table);
      throw (await this.neededMisfits(table)).at(0)?.error ?? error;
    }
  }

  /** Such a request lacks the item on purpose. */
  private asksForLists({ fields }: RawTable): boolean {
    return recommenderFor(this.scoring.model, this.scoring.inputs, fields) !== undefined;
  }

  private async neededMisfits({ misfits }: RawTable): Promise<RawTable['misfits']> {
    if (misfits.length === 0) return [];
    const { columns } = await this.describe();
    return misfits.filter(({ column }) => findField(columns, column)?.required);
  }

  /** As in a file, an odd value does no harm in a column that is a category to the model, or that a loader may convert. */
  private async refuseMisfits(table: RawTable): Promise<void> {
    const { model, inputs, shaping } = this.scoring;
    for (const { column, error, isNested } of await this.neededMisfits(table)) {
      const chain = model.chain(inputs);
      const isCategory = chain && readsAsCategory(chain, column);
      if (isNested || !(isCategory || shaping.hasLoader)) throw error;
    }
  }

  private async refuseAbsent(table: RawTable): Promise<void> {
    if (table.cells.length === 0 || findAbsent(this.raw.trained, table).length === 0) return;
    const absent = findAbsent(
      (await this.describe()).columns.filter(({ required }) => required),
      table,
    );
    if (absent.length === 0) return;
    const unknown = namesOf(findAbsent(table.fields, { fields: this.raw.trained }));
    const who = table.cells.length > 1 ? 'Row 1 and all others lack' : 'Row 1 lacks';
    const them = absent.length > 1 ? 'columns' : 'column';
    throw new BraiseError(
      `${who} the ${them} ${listNames(namesOf(absent))}, which the model needs.${didYouMean(absent[0].name, unknown)} Give a value, or null for a blank.`,
    );
  }

  overwrittenColumns(): Promise<string[]> {
    return overwrittenColumns(this.scoring, this.raw.trained).finally(() => this.scoring.session.clear());
  }

  async close(): Promise<void> {
    for (const signature of [...this.plans.keys()]) this.forget(signature);
    await this.scoring.session.database.close();
  }
}

function signatureOf({ signature }: RawTable, { explain, interval }: Extras): string {
  return `${explain} ${interval} ${signature}`;
}

function findAbsent<F extends Field>(wanted: F[], { fields }: Pick<RawTable, 'fields'>): F[] {
  return wanted.filter(({ name }) => !findField(fields, name));
}

/** Where SQL or a stage refuses a value, halves the rows until one is left to name. */
async function runNamingRow(prepared: PreparedScoring, table: RawTable): Promise<Row[] | undefined> {
  try {
    return (await prepared.run([table]))?.[0];
  } catch (error) {
    if (!(error instanceof BraiseError)) throw error;
    let from = table.history;
    let to = table.cells.length;
    let cause: unknown = error;
    while (to - from > 1) {
      const middle = (from + to) >> 1;
      try {
        await prepared.run([{ ...table, history: from, cells: table.cells.slice(0, middle) }]);
        from = middle;
      } catch (failure) {
        to = middle;
        cause = failure;
      }
    }
    throw new BraiseError(`${rowName(from, table.history)} cannot be scored. ${messageOf(cause)}`);
  }
}
