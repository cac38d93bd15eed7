import { formatNumber } from '../base/text.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, foldName } from '../data/field.js';
import type { DataChecker } from './findings.js';
import { hashRows, overlapOf, type Overlap } from '../diff/overlap.js';
import type { ColumnProfile, Profile, SeenRows } from '../model/profile.js';
import type { Revision } from '../diff/revisions.js';
/** What the gate should know of how the table differs from the champion's. */
export interface DataChanges {
  /** The share of the champion's rows that are still there, changed or not. */
  found?: number;
  /** They are all there, unchanged. */
  isIntact?: boolean;
  revisions: Revision[];
  /** Columns whose units seem to have changed. */
  rescaled: { column: string; factor: number }[];
  /** How many rows the table had before, if it has lost some and gained none. */
  cutFrom?: number;
  /** The share of the champion's rows that are gone, where that looks like a fault. */
  lostShare?: number;
  /** A number that seems to stand for a label that is not in yet. */
  placeholder?: number;
  /** The new rows have other classes in place of the champion's. */
  hasOtherClasses?: boolean;
  /** Rows of the last tables have other labels or units now. */
  isRewritten?: boolean;
  /** How many of those have other labels, unless some do in every table. */
  relabelled?: number;
}

export interface Earlier {
  /** The live model's. */
  live?: Profile;
  /** That of the last training, where that is another. */
  latest?: Profile;
  /** Those of the last few trainings on other data, the live model's among them. */
  recent: Profile[];
  /** The most rows that a recent training had. */
  mostRows: number;
  label?: string;
  /** Whether the live model's predictions may depend on a loaded column. */
  matters(column: string): boolean;
}

export const roleOf = (column: string, { label = '' }: Earlier): string =>
  foldName(column) === foldName(label) ? 'The label' : 'The column';

export const columnOf = ({ columns }: Profile, column: string): ColumnProfile =>
  columns.find(({ name }) => foldName(name) === foldName(column))!;

/** A table that is about to be trained on, and what the checks have found out about it. */
export class TableUnderCheck {
  readonly changes: DataChanges = { revisions: [], rescaled: [] };
  private readonly hashes = new Map<string, SeenRows>();

  constructor(
    readonly checker: DataChecker,
    readonly table: DataFrame,
    readonly earlier: Earlier,
  ) {}

  async hashed(columns: string[], label?: string): Promise<SeenRows> {
    const key = JSON.stringify([columns, label]);
    if (!this.hashes.has(key)) this.hashes.set(key, await hashRows(this.table, columns, label));
    return this.hashes.get(key)!;
  }

  /** This table's rows, hashed as those of an earlier one were. */
  async hashedLike(seen: SeenRows | undefined): Promise<SeenRows | undefined> {
    const fields = await this.table.schema();
    return seen?.columns.every((name) => findField(fields, name))
      ? this.hashed(seen.columns, seen.label?.name)
      : undefined;
  }

  async overlapWith(profile: Profile | undefined): Promise<Overlap | undefined> {
    const now = await this.hashedLike(profile?.seen);
    return now && overlapOf(profile!.seen!.hashes, now.hashes, profile!.duplicates?.rows);
  }

  noteUnits(column: string, factor: number, where: string): void {
    if (this.checker.ignores(column) || !this.earlier.matters(column)) return;
    this.changes.rescaled.push({ column, factor });
    const what = `is about ${formatNumber(Number(factor.toPrecision(2)))} times what it was in ${where}, so its units may have changed`;
    this.checker.note('units', column, roleOf(column, this.earlier), what);
  }
}
