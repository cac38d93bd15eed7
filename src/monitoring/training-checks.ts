// Holds a table that is about to be trained on to the live model's profile.
import { once } from '../base/once.js';
import { formatCount, formatNumber, formatPercent, plural } from '../base/text.js';
import type { ResamplingPlan } from '../config/resampling.js';
import { findCopies, type Copies } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, foldName, namesOf } from '../data/field.js';
import { keysOf, takeRows } from '../data/row-matching.js';
import { areClassesReplaced, jumpInBlanks, newCategories, shiftOf } from './drift.js';
import type { DataChecker } from './findings.js';
import {
  asKeys,
  countRelabelled,
  earlierBatches,
  hasUsualUnits,
  hashRows,
  isUsualStep,
  overlapOf,
  unitFactor,
  type Overlap,
} from './new-rows.js';
import {
  isSteady,
  profileKind,
  sampleColumns,
  type ColumnProfile,
  type Profile,
  type Sample,
  type SeenRows,
} from './profile.js';
import { findRevisions, pickWitnesses, type Revision } from './revisions.js';

/** A table may vary this much in size without having been cut short, or much less if it has no new row. */
const SHRUNK = 0.9;
const SHRUNK_WITHOUT_NEW = 0.99;
const MORE_DUPLICATES = 0.01;
const MORE_REPEATED_IDS = 0.1;
const MIN_RELABELLED = 5;
/** An input that is suddenly this many times as large has other units. The world may change a label by more. */
const UNIT_FACTOR = { input: 2.5, label: 8 };

/** What the gate should know of how the table differs from the champion's. */
export interface DataChanges {
  /** The share of the champion's rows that are still there, changed or not. */
  found?: number;
  revisions: Revision[];
  /** Columns whose units seem to have changed. */
  rescaled: { column: string; factor: number }[];
  /** How many rows the table had before, if it has lost some and gained none. */
  cutFrom?: number;
  /** The new rows have other classes in place of the champion's. */
  hasOtherClasses?: boolean;
  /** Rows of the last tables have other labels or units now. */
  isRewritten?: boolean;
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

const roleOf = (column: string, { label = '' }: Earlier): string =>
  foldName(column) === foldName(label) ? 'The label' : 'The column';

const columnOf = ({ columns }: Profile, column: string): ColumnProfile =>
  columns.find(({ name }) => foldName(name) === foldName(column))!;

/** The share of rows that are copies. Rows that are equal by nature are none. */
function copiedShare({ ids, distinct, repeats }: Copies): number {
  return repeats === 'natural' ? 0 : 1 - distinct / Math.max(1, ids.length);
}

export class TrainingChecks {
  readonly changes: DataChanges = { revisions: [], rescaled: [] };
  private readonly hashes = new Map<string, SeenRows>();

  constructor(
    private readonly checker: DataChecker,
    private readonly table: DataFrame,
    private readonly earlier: Earlier,
    private readonly plan: ResamplingPlan | undefined,
  ) {}

  private async hashed(columns: string[], label?: string): Promise<SeenRows> {
    const key = JSON.stringify([columns, label]);
    if (!this.hashes.has(key)) this.hashes.set(key, await hashRows(this.table, columns, label));
    return this.hashes.get(key)!;
  }

  /** This table's rows, hashed as those of an earlier one were. */
  private async hashedLike(seen: SeenRows | undefined): Promise<SeenRows | undefined> {
    const fields = await this.table.schema();
    return seen?.columns.every((name) => findField(fields, name))
      ? this.hashed(seen.columns, seen.label?.name)
      : undefined;
  }

  private async overlapWith(profile: Profile | undefined): Promise<Overlap | undefined> {
    const now = await this.hashedLike(profile?.seen);
    return now && overlapOf(profile!.seen!.hashes, now.hashes);
  }

  /** Copies may have been given new row numbers, or another export's date, so the steady columns are asked too. */
  private async duplicates(steady: string[]): Promise<NonNullable<Profile['duplicates']>> {
    const { table, plan } = this;
    const fields = await table.schema();
    const bySteady =
      steady.length > 0 ? findCopies(asKeys((await this.hashed(steady, this.earlier.label)).hashes)) : undefined;
    const hasNone = bySteady && bySteady.distinct >= (1 - MORE_DUPLICATES) * bySteady.ids.length;
    const exact = hasNone ? 0 : copiedShare(findCopies(await keysOf(table, namesOf(fields))));
    const rows = bySteady?.repeats === 'reloaded' ? Math.max(exact, copiedShare(bySteady)) : exact;
    const idColumns = plan?.by === 'time' ? undefined : plan?.idColumns;
    const hasIds = idColumns?.every((name) => findField(fields, name));
    const ids = hasIds ? copiedShare({ ...findCopies(await keysOf(table, idColumns!)), repeats: 'reloaded' }) : 0;
    return { rows, ids };
  }

  private checkDuplicates({ rows, ids }: NonNullable<Profile['duplicates']>): void {
    const { live } = this.earlier;
    const before = live?.duplicates ?? { rows: 0, ids };
    const add = (message: string): number =>
      this.checker.findings.push({ check: 'duplicates', message, isStanding: !live?.duplicates });
    if (rows > before.rows + MORE_DUPLICATES)
      add(`${formatPercent(rows)} of the rows are duplicates of others. Check whether the data was loaded twice.`);
    else if (ids > before.ids + MORE_REPEATED_IDS)
      add(`${formatPercent(ids)} of the rows repeat another's ID, up from ${formatPercent(before.ids)}.`);
  }

  private checkSize(all: number, rows: number, sinceLive: Overlap | undefined, sinceLatest: Overlap | undefined): void {
    const { live, mostRows } = this.earlier;
    const { findings } = this.checker;
    const { multiple = all / (live?.rows ?? Infinity), isTelling = false } = sinceLive ?? {};
    // Where rows cannot be told apart, a table that has grown looks the same, unless it is by this very factor.
    if (live && (isTelling ? multiple >= 1.8 : Math.abs(multiple - 2) < 0.02))
      findings.push({
        check: 'rows',
        message: `The data has doubled: it has ${plural(all, 'row')}, up from ${formatCount(live.rows)}.`,
      });

    const overlap = sinceLatest ?? sinceLive;
    const hasNoNewRow = overlap?.added?.length === 0 || sinceLive?.added?.length === 0;
    const isMostlyOld = overlap?.added !== undefined && overlap.added.length < all / 2;
    if (!(hasNoNewRow ? rows < SHRUNK_WITHOUT_NEW * mostRows : isMostlyOld && rows < SHRUNK * mostRows)) return;
    if (hasNoNewRow) this.changes.cutFrom = mostRows;
    if (!findings.some(({ check }) => check === 'rows'))
      findings.push({
        check: 'rows',
        message: `The data has ${plural(rows, 'row')}, down from ${formatCount(mostRows)}.`,
      });
  }

  private noteUnits(column: string, factor: number, where: string): void {
    if (this.checker.ignores(column) || !this.earlier.matters(column)) return;
    this.changes.rescaled.push({ column, factor });
    const what = `is about ${formatNumber(Number(factor.toPrecision(2)))} times what it was in ${where}, so its units may have changed`;
    this.checker.note('units', column, roleOf(column, this.earlier), what);
  }

  /** The rows that the last table without faults lacked. */
  private async arrivedRows(): Promise<Int32Array | undefined> {
    const { recent } = this.earlier;
    const added = (await this.overlapWith(recent.find(({ isRewritten }) => !isRewritten) ?? recent.at(0)))?.added;
    return added?.length ? added : undefined;
  }

  /** Whether it was the live model's table that had some rows in other units, as the rest of it and the new rows show. */
  private async isMended(live: Profile, { column, share, factor }: Revision, arrived?: Int32Array): Promise<boolean> {
    if (share >= 0.5 || !arrived) return false;
    const field = findField(await this.table.schema(), column)!;
    const sample = (await sampleColumns(takeRows(this.table, arrived), [field])).get(field.name);
    return sample !== undefined && hasUsualUnits(columnOf(live, column).distribution!, sample, factor!);
  }

  /** Gives the columns in which old rows have changed. */
  private async checkOldRows(live: Profile, arrived: Int32Array | undefined): Promise<string[]> {
    const { checker, earlier, changes } = this;
    const { found, revisions } = await findRevisions(this.table, live);
    changes.found = found;
    for (const revision of revisions) {
      const { column, share, factor } = revision;
      const isSerial = !isSteady(columnOf(live, column));
      if (isSerial || checker.ignores(column) || !earlier.matters(column)) continue;
      if (factor && !(await this.isMended(live, revision, arrived))) this.noteUnits(column, factor, 'the same rows');
      if (factor || live.revised?.includes(column)) continue;
      changes.revisions.push(revision);
      checker.note(
        'revised',
        column,
        roleOf(column, earlier),
        `has changed in ${formatPercent(share)} of the rows that were there before`,
      );
    }
    return revisions.map(({ column }) => column);
  }

  /** What has been done to the rows of an earlier table, as functions that note it. */
  private async rewritesOf(profile: Profile): Promise<(() => void)[]> {
    const { label = '' } = this.earlier;
    const now = await this.hashedLike(profile.seen);
    if (!now || overlapOf(profile.seen!.hashes, now.hashes).kept === 1) return [];
    const { revisions } = await findRevisions(this.table, { ...profile, witnesses: profile.newest });
    const notes = revisions.flatMap(({ column, factor }) =>
      factor && isSteady(columnOf(profile, column)) ? () => this.noteUnits(column, factor, 'the same rows') : [],
    );
    const rows = countRelabelled(profile.seen!, now);
    const what = `has changed in ${formatCount(rows)} of the rows that were there before`;
    return rows < MIN_RELABELLED ? notes : [...notes, () => this.checker.note('revised', label, 'The label', what)];
  }

  /**
   * Finds changed labels and units in the latest rows, which are too few to show in the whole. Only a table without such
   * changes is a yardstick, so mending an export is no finding, and neither are corrections that come every night.
   */
  private async checkLatestRows(): Promise<boolean> {
    const { recent } = this.earlier;
    const sound = recent.filter(({ isRewritten }) => !isRewritten);
    for (const profile of sound.length > 0 ? sound : recent.slice(0, 1)) {
      const notes = await this.rewritesOf(profile);
      if (sound.length > 0) for (const note of notes) note();
      if (notes.length > 0) return true;
    }
    return false;
  }

  private async checkNewRows(live: Profile, added: Int32Array, whole: Map<string, Sample>): Promise<void> {
    const { checker, table, earlier, plan } = this;
    const naming = [plan?.groupColumn ?? [], plan?.idColumns ?? [], plan?.by === 'time' ? plan.column : []]
      .flat()
      .map(foldName);
    const present = await table.schema();
    const columns = live.columns.filter(({ name, kind }) => {
      const field = findField(present, name);
      return field && profileKind(field) === kind && !naming.includes(foldName(name)) && !checker.ignores(name);
    });
    const fields = columns.map(({ name }) => findField(present, name)!);
    const isWhole = added.length === (await table.count());
    const samples = isWhole ? whole : await sampleColumns(takeRows(table, added), fields);
    const batches = once(() => earlierBatches(table, fields, added, plan?.by === 'time' ? plan.column : undefined));

    for (const [at, { name, distribution }] of columns.entries()) {
      const sample = samples.get(fields[at].name);
      if (!distribution || !sample) continue;
      const isLabel = roleOf(name, earlier) === 'The label';
      const role = `In the ${plural(added.length, 'new row')}, ${roleOf(name, earlier).toLowerCase()}`;
      // Where labels always come late, the newest rows always lack theirs.
      const usualBlanks = isLabel ? (live.rows * distribution.blanks) / distribution.sampled : 0;
      if (added.length * (1 - sample.values.length / sample.sampled) > 2 * usualBlanks)
        checker.note('blanks', name, role, jumpInBlanks(distribution, sample));
      checker.note('categories', name, role, newCategories(distribution, sample, checker.toleratedNew));
      if (isLabel && areClassesReplaced(distribution, sample)) this.changes.hasOtherClasses = true;

      const shift = shiftOf(distribution, sample);
      if (!shift || shift.distance <= Math.max(checker.maxDriftOf(distribution), shift.noise)) continue;
      const factor = unitFactor(distribution, sample, isLabel ? UNIT_FACTOR.label : UNIT_FACTOR.input);
      const before = (await batches()).flatMap((batch) => batch.get(fields[at].name) ?? []);
      const isUsual = isUsualStep(sample, before, checker.settings.maxDrift);
      if (factor && (!isUsual || Math.abs(Math.log10(factor)) >= 1)) this.noteUnits(name, factor, 'earlier rows');
      else if (!isUsual)
        checker.note('drift', name, role, `has drifted by ${shift.distance.toFixed(2)}: ${shift.description}`);
    }
  }

  /** Runs the checks, and gives the table's own profile. `samples` are of the whole table. */
  async run(
    columns: ColumnProfile[],
    samples: Map<string, Sample>,
  ): Promise<{ profile: Profile; distinctRows: number }> {
    const { table, earlier } = this;
    const { live, latest } = earlier;
    const rows = await table.count();
    const steady = columns.filter(isSteady).map(({ name }) => name);
    const duplicates = await this.duplicates(steady);
    const distinctRows = Math.round(rows * (1 - duplicates.rows));
    this.checkDuplicates(duplicates);

    const sinceLive = await this.overlapWith(live);
    const sinceLatest = await this.overlapWith(latest);
    this.checkSize(rows, distinctRows, sinceLive, sinceLatest);
    const arrived = await this.arrivedRows();
    const revised =
      live?.witnesses && (sinceLive?.kept ?? 0) < 0.98 ? await this.checkOldRows(live, arrived) : undefined;
    const everyRow = Int32Array.from({ length: sinceLive ? 0 : rows }, (_, row) => row);
    // The last night's rows would be lost among all those since an old champion.
    const batches = [
      sinceLive ? sinceLive.added : everyRow,
      (sinceLatest?.kept ?? 0) >= 0.5 ? sinceLatest?.added : undefined,
    ];
    for (const added of batches) if (live && added?.length) await this.checkNewRows(live, added, samples);

    const isRelabelled = this.changes.revisions.some(({ column }) => roleOf(column, earlier) === 'The label');
    const isRewritten = (await this.checkLatestRows()) || isRelabelled || this.changes.rescaled.length > 0;
    this.changes.isRewritten = isRewritten;
    const newest =
      arrived && arrived.length < rows / 2 ? await pickWitnesses(takeRows(table, arrived), earlier.label) : undefined;
    const seen = steady.length > 0 ? await this.hashed(steady, earlier.label) : undefined;
    const witnesses = await pickWitnesses(table, earlier.label);
    return { profile: { rows, columns, duplicates, seen, witnesses, newest, revised, isRewritten }, distinctRows };
  }
}

/** A join on a table that has a key twice gives each of its rows twice, which then count double. */
export function checkMultiplied(
  checker: DataChecker,
  loaded: number,
  transformed: number,
  live: Profile | undefined,
): void {
  const usual = live?.transformedRows === undefined ? 1 : Math.max(1, live.transformedRows / live.rows);
  if (transformed <= loaded * usual * (usual > 1 ? 1.2 : 1)) return;
  const message = `The transformer made ${plural(transformed, 'row')} of ${formatCount(loaded)}. If it joins another table, check whether that has a key more than once.`;
  checker.findings.push({ check: 'duplicates', message, isStanding: live?.transformedRows === undefined });
}
