// Finds out whether code looks across rows. Code that does not gives for a table what it gives for its parts.
import { randomToken } from '../base/hash.js';
import { compareText } from '../base/text.js';
import { lookAcrossRows } from '../data/across-rows.js';
import type { Watcher } from '../data/database.js';
import { NO_STATE, Session, type DataFrame, type Row } from '../data/dataframe.js';
import { filesOf, type Layout } from '../data/layout.js';
import type { TableFunction } from '../data/trace.js';
import { listen } from '../ml/messages.js';
import { COMPANIES, sampleOf, tablesToTry } from './probe-rows.js';

/** Arithmetic on a batch may round in another way than on one row. */
const TOLERANCE = 1e-6;
const MAX_SUBSETS = 8;
/** As if so many more rows met a condition. */
const MORE_ROWS = 1000;

export interface RowDependence {
  /** How a row's values depend on other rows, such as "uses the window function lag". Absent where they do not. */
  across?: string;
  /** The values do not, but the order of the rows does. */
  sorts?: boolean;
}

const OTHER_RESULT = 'gives a row another result among other rows';

function isClose(a: unknown, b: unknown): boolean {
  if (typeof a === 'number' && typeof b === 'number' && !(Number.isInteger(a) && Number.isInteger(b)))
    return Object.is(a, b) || Math.abs(a - b) <= TOLERANCE * Math.min(Math.abs(a), Math.abs(b), 1000);
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (!a || !b || typeof a !== 'object' || typeof b !== 'object') return (a ?? null) === (b ?? null);
  return Object.keys({ ...a, ...b }).every((key) => isClose((a as Row)[key], (b as Row)[key]));
}

const areClose = (a: Row[], b: Row[]): boolean => a.length === b.length && isClose(a, b);

function rounded(_: string, value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  return typeof value === 'number' && !Number.isInteger(value) ? value.toPrecision(4) : value;
}

function sorted(rows: Row[]): Row[] {
  const keyed = rows.map((row) => ({ row, key: JSON.stringify(row, rounded) }));
  return keyed.sort((a, b) => compareText(a.key, b.key)).map(({ row }) => row);
}

/** Leaves out the columns in which two runs on the same rows differ, such as a time stamp. */
function withoutUnstable(first: Row[], second: Row[]): (rows: Row[]) => Row[] {
  const stable = Object.keys(first.at(0) ?? {}).filter((name) =>
    first.every((row, at) => isClose(row[name], second.at(at)?.[name])),
  );
  return (rows) => rows.map((row) => Object.fromEntries(stable.map((name) => [name, row[name]])));
}

/** Whether a query picks an unknown number of the rows in `file`, or in a table that JavaScript may have made of them. */
function isSubset(query: string, rows: number | undefined, file: string): boolean {
  return rows === undefined && (query.includes(file) || /\bfrom __braise_\d+\b/.test(query));
}

class Probe {
  constructor(
    private readonly session: Session,
    private readonly code: TableFunction,
  ) {}

  /** A try leaves no trace: no warning, progress, state or dataset. */
  private apply(rows: Layout): Promise<DataFrame> {
    const session = new Session(this.session.database, {
      ...this.session.host,
      idempotencyKey: randomToken(16),
      state: NO_STATE,
      stateOfStage: undefined,
      progress: () => undefined,
      write: () => Promise.resolve(),
    });
    listen(session, { warning: () => undefined });
    return this.code(session.fromLayout(rows));
  }

  private async run(rows: Layout, watcher: Watcher = { read: () => undefined }): Promise<Row[]> {
    const result = await this.session.database.watching(watcher, async () => {
      const made = await this.apply(rows);
      watcher.read((await made.relation()).query);
      return made;
    });
    return result.collect();
  }

  /** Undefined if the code fails on the whole. */
  async judge(whole: Layout, parts: Layout[]): Promise<RowDependence | undefined> {
    const [file] = filesOf(whole);
    const queries = new Set<string>();
    const handedOut = new Set<string>();
    let subsets = 0;
    const handOut = (query: string, rows?: number): number => {
      handedOut.add(query);
      if (isSubset(query, rows, file)) subsets++;
      return 0;
    };
    const together = await this.run(whole, { read: (query) => queries.add(query), handOut }).catch(() => undefined);
    if (!together) return undefined;

    // What the code is handed, it may only log or check. If it does more, the results will show that.
    for (const query of [...queries].filter((each) => !handedOut.has(each))) {
      const work = await lookAcrossRows(this.session.database, query, { file, hasDerived: true });
      if (work) return { across: `uses ${work}` };
    }

    // Code that filters every row out may fail for want of one.
    const apart: Row[] = [];
    for (const part of parts) apart.push(...(await this.run(part).catch(() => [])));
    if (areClose(together, apart) && subsets === 0) return {};
    const stable = withoutUnstable(together, await this.run(whole).catch(() => together));
    const isAsTogether = (rows: Row[]): boolean => areClose(sorted(stable(together)), sorted(stable(rows)));
    const sorts = !areClose(stable(together), stable(apart));
    if (sorts && !isAsTogether(apart)) return { across: OTHER_RESULT };

    for (let nth = 0; nth < Math.min(subsets, MAX_SUBSETS); nth++) {
      const changed = await this.withLargerSubset(whole, nth);
      if (changed && !isAsTogether(changed)) return { across: 'counts or collects those that meet a condition' };
    }
    return sorts ? { sorts } : {};
  }

  /** It may be that no row of the sample meets the code's condition. Undefined if the code then fails, as a guard does. */
  private withLargerSubset(whole: Layout, nth: number): Promise<Row[] | undefined> {
    const [file] = filesOf(whole);
    let subsets = 0;
    const handOut = (query: string, rows?: number): number =>
      isSubset(query, rows, file) && subsets++ === nth ? MORE_ROWS : 0;
    return this.run(whole, { read: () => undefined, handOut }).catch(() => undefined);
  }
}

/** Tries the code on a sample of the rows. Undefined if there are none, or it fails on them. */
export async function probe(code: TableFunction, data: DataFrame): Promise<RowDependence | undefined> {
  const { session } = data;
  const rows = await data.count();
  if (rows === 0) return undefined;
  const sample = await sampleOf(session, await data.relation(), rows);
  for (const company of COMPANIES) {
    const { whole, parts } = await tablesToTry(session, sample, company);
    const found = await new Probe(session, code).judge(whole, parts);
    if (found) return found;
  }
  return undefined;
}
