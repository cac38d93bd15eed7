// Whether a transformer or a model looks across rows, so that its answer for a request would not be its answer for the whole table.
import { DAY_MS } from '../base/durations.js';
import { BraiseError } from '../base/errors.js';
import { mix32 } from '../base/hash.js';
import { lookAcrossRows } from '../data/across-rows.js';
import type { DataFrame } from '../data/dataframe.js';
import { kindOf, type Field } from '../data/field.js';
import { dryRun } from '../data/trace.js';
import { probe, type RowDependence } from '../model/probe.js';
import { probeModel } from '../model/row-dependence.js';
import { profileKind, type Profile } from '../model/profile.js';
import type { Cell } from './raw-columns.js';
import type { RawTable } from './raw-table.js';
import { frameOf, type LoadedScorer } from './scoring.js';

const SYNTHETIC_ROWS = 40;

export function needsHistory(who: string, reason: string): BraiseError {
  return new BraiseError(
    `${who} looks across rows (${reason}), so a row's prediction depends on others. ` +
      'Give those as "history", as in { rows, history }, or an empty history if these rows are all that it should see.',
  );
}

/** Whether the transformer reads rows itself, as `count`, `collect` and `mapBatches` do, and so has more to it than its SQL. */
export async function readsRows({ session, shaping }: LoadedScorer, fields: Field[]): Promise<boolean> {
  return (await dryRun(session, fields, shaping.apply)) === undefined;
}

/** A value next to this one, where the type has such a thing. */
function neighbourOf(cell: Cell, field: Field): Cell {
  if (typeof cell !== 'string') return cell;
  const kind = kindOf(field);
  if (kind === 'integer') return String(BigInt(cell) + 1n);
  if (kind === 'float') return String(Number(cell) + 1);
  if (kind === 'boolean') return String(cell === 'false');
  if (kind !== 'time') return field.type === 'VARCHAR' ? `${cell}_` : cell;
  return new Date(Date.parse(cell.slice(0, 10)) + DAY_MS).toISOString().slice(0, 10) + cell.slice(10);
}

function trainedValues(field: Field, profile?: Profile): string[] {
  const column = profile?.columns.find(({ name, kind }) => name === field.name && kind === profileKind(field));
  const { cuts, categories = [] } = column?.distribution ?? {};
  return cuts?.values.map(String) ?? categories.map(([value]) => value);
}

/** Copies of the first row with values that training saw, and in other columns what `otherwise` gives. */
function syntheticRows(
  { fields, cells: [first] }: RawTable,
  profile: Profile | undefined,
  otherwise: typeof neighbourOf,
) {
  const values = fields.map((field) => trainedValues(field, profile));
  return Array.from({ length: SYNTHETIC_ROWS }, (_, row) =>
    first.map(
      (cell, i): Cell =>
        values[i][(mix32(row * fields.length + i) >>> 0) % values[i].length] ?? otherwise(cell, fields[i]),
    ),
  );
}

/** What `tryOn` finds for a request's rows among synthetic ones, as a request may have only one. Undefined if the code fails on them. */
async function probeRequest(
  scoring: LoadedScorer,
  table: RawTable,
  tryOn: (rows: DataFrame) => Promise<RowDependence | undefined>,
): Promise<RowDependence | undefined> {
  // The code may refuse a synthetic value.
  for (const otherwise of [neighbourOf, (cell: Cell) => cell, undefined]) {
    const others = otherwise ? syntheticRows(table, scoring.profile, otherwise) : [];
    const found = await frameOf(scoring, table.fields, [...table.cells.slice(0, SYNTHETIC_ROWS), ...others])
      .then(({ data }) => tryOn(data))
      .catch(() => undefined);
    if (found) return found;
  }
  return undefined;
}

/** One run of the transformer on a request's rows. */
export interface Transformed {
  /** The file of the rows that it was given, and all the queries that it ran. */
  file: string;
  queries: Set<string>;
}

/** What is known of the code for requests with certain columns. Each answer is found when it is first needed. */
export class Dependence {
  private readsRows?: Promise<boolean>;
  private inTransformer?: RowDependence;
  private inModel?: RowDependence;

  constructor(private readonly scoring: LoadedScorer) {}

  /** @throws BraiseError unless the transformer treats each row apart from the others. */
  async requireRowByRow(table: RawTable, { file, queries }: Transformed): Promise<void> {
    const { scoring } = this;
    const hasDerived = await (this.readsRows ??= readsRows(scoring, table.fields));
    for (const query of queries) {
      const work = await lookAcrossRows(scoring.session.database, query, { file, hasDerived });
      if (work) throw needsHistory('The transformer', `it uses ${work}`);
    }
    if (!hasDerived) return;
    this.inTransformer ??= await probeRequest(scoring, table, (rows) => probe(scoring.shaping.apply, rows));
    const { across } = this.inTransformer ?? { across: 'fails on some of them alone' };
    if (across) throw needsHistory('The transformer', `it ${across}`);
  }

  async ofModel(table: RawTable): Promise<RowDependence> {
    const { scoring } = this;
    const { model, inputs, shaping, probed } = scoring;
    const declared = model.stages.find((stage) => !stage.rowByRow);
    if (declared) return { across: `has the stage ${declared.uid}, which does` };
    if (!model.runsOwnCode) return {};
    const tryOn = async (rows: DataFrame) => probeModel(model, inputs, await shaping.apply(rows));
    this.inModel ??= probed ?? (await probeRequest(scoring, table, tryOn));
    return this.inModel ?? {};
  }
}
