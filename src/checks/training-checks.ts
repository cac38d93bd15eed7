// Holds a table that is about to be trained on to the live model's profile.
import { once } from '../base/once.js';
import { formatCount, formatNumber, formatPercent, plural } from '../base/text.js';
import { namingColumns, type ResamplingPlan } from '../config/resampling.js';
import { findCopies, type Copies } from '../data/copies.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, foldName, namesOf } from '../data/field.js';
import { keysOf, takeRows } from '../data/row-matching.js';
import { areClassesReplaced, jumpInBlanks, newCategories, placeholderIn, shiftOf } from './drift.js';
import type { DataChecker } from './findings.js';
import { asKeys, earlierBatches, factorBeyond, isUsualStep, unitFactor, type Overlap } from '../diff/overlap.js';
import { arrivedRows, checkLatestRows, checkOldRows } from './old-rows.js';
import {
  isSteady,
  sampleColumns,
  yardstickOf,
  type ColumnProfile,
  type Profile,
  type Sample,
} from '../model/profile.js';
import { pickWitnesses } from '../diff/revisions.js';
import { TableUnderCheck, columnOf, roleOf, type Earlier } from './table-under-check.js';

/** A table may vary this much in size without having been cut short, or much less if it has no new row. */
const SHRUNK = 0.9;
const SHRUNK_WITHOUT_NEW = 0.99;
const MORE_DUPLICATES = 0.01;
const MORE_REPEATED_IDS = 0.1;
/** An input that is suddenly this many times as large has other units. The world may change a label by more. */
const UNIT_FACTOR = { input: 2.5, label: 8 };

const valuesOf = (samples: Map<string, Sample>, column = ''): Sample['values'] =>
  [...samples].find(([name]) => foldName(name) === foldName(column))?.[1].values ?? [];

/** Where old rows were relabelled, such a class is an old one under another name. */
function hasNewClass(live: Profile, label: string | undefined, samples: Map<string, Sample>): boolean {
  const known = label && columnOf(live, label)?.distribution?.categories?.map(([value]) => value);
  return Boolean(known) && valuesOf(samples, label).some((value) => !known!.includes(String(value)));
}

/** The share of the live model's rows whose label is a class that is gone, or lies outside the range that is left. */
function shareOfLabelsGone(live: Profile, label: string | undefined, samples: Map<string, Sample>): number {
  const column = label === undefined ? undefined : columnOf(live, label);
  const { distribution, read } = column ? yardstickOf(column) : {};
  if (!distribution || !read) return 0;
  const given = valuesOf(samples, label);
  const { values } = read({ sampled: given.length, values: given });
  const { cuts, categories = [], sampled, blanks } = distribution;
  if (!cuts) {
    const present = new Set<unknown>(values);
    return categories.reduce((sum, [value, count]) => sum + (present.has(value) ? 0 : count), 0) / (sampled - blanks);
  }
  const sorted = Float64Array.from(values as number[]).sort();
  const below = cuts.shares[cuts.values.findLastIndex((cut) => cut < sorted[0])] ?? 0;
  const notAbove = cuts.shares[cuts.values.findIndex((cut) => cut >= sorted[sorted.length - 1])] ?? 1;
  return below + 1 - notAbove;
}

const isQuantity = ({ kind, amounts }: ColumnProfile): boolean => kind === 'number' || amounts !== undefined;

/** The share of rows that are copies. Rows that are equal by nature are none. */
function copiedShare({ ids, distinct, repeats }: Copies): number {
  return repeats === 'natural' ? 0 : 1 - distinct / Math.max(1, ids.length);
}

export class TrainingChecks extends TableUnderCheck {
  constructor(
    checker: DataChecker,
    table: DataFrame,
    earlier: Earlier,
    private readonly plan: ResamplingPlan | undefined,
  ) {
    super(checker, table, earlier);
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
    const { live, latest } = this.earlier;
    const before = live?.duplicates ?? { rows: 0, ids };
    // The live model may itself have been trained on a table that was loaded twice.
    const usual = Math.min(before.rows, latest?.duplicates?.rows ?? 1);
    const add = (message: string): number =>
      this.checker.findings.push({ check: 'duplicates', message, isStanding: !live?.duplicates });
    if (rows > usual + MORE_DUPLICATES)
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

  /** A table that is sorted by shop and cut short has new rows too, and so has one that was filtered by its label. */
  private checkLostRows({ kept, isTelling, hasLostEnd, isLossScattered }: Overlap, samples: Map<string, Sample>): void {
    const { live, latest, label } = this.earlier;
    const { found = 0, cutFrom } = this.changes;
    const isPartlyGone = isTelling && kept >= 0.3 && kept < SHRUNK && found > 0 && found < (1 + kept) / 2;
    if (!isPartlyGone || cutFrom) return;
    const isFiltered = isLossScattered && shareOfLabelsGone(live!, label, samples) >= (1 - kept) / 2;
    if (!(hasLostEnd || isFiltered || live?.hasGrown || latest?.hasGrown)) return;
    this.changes.lostShare = 1 - kept;
    if (this.checker.findings.some(({ check }) => check === 'rows')) return;
    const message = `${formatPercent(1 - kept)} of the rows that the live model's table had are gone. Check whether the export is ${isFiltered ? 'filtered' : 'cut short'}.`;
    this.checker.findings.unshift({ check: 'rows', message });
  }

  private async checkNewRows(
    live: Profile,
    now: ColumnProfile[],
    added: Int32Array,
    whole: Map<string, Sample>,
  ): Promise<void> {
    const { checker, table, earlier, plan } = this;
    const naming = namingColumns(plan).map(foldName);
    const present = await table.schema();
    const columns = live.columns.flatMap((was) => {
      const is = now.find(({ name }) => foldName(name) === foldName(was.name));
      if (!is || naming.includes(foldName(was.name)) || checker.ignores(was.name)) return [];
      const yardstick = { name: was.name, ...yardstickOf(was) };
      if (is.kind === was.kind) return yardstick;
      // Numbers may gain or lose a currency sign in the very export that changes their units.
      return isQuantity(was) && isQuantity(is) ? { ...yardstick, read: yardstickOf(is).read } : [];
    });
    const fields = columns.map(({ name }) => findField(present, name)!);
    const isWhole = added.length === (await table.count());
    const samples = isWhole ? whole : await sampleColumns(takeRows(table, added), fields);
    const batches = once(() => earlierBatches(table, fields, added, plan?.by === 'time' ? plan.column : undefined));

    for (const [at, { name, distribution, read }] of columns.entries()) {
      const given = samples.get(fields[at].name);
      if (!distribution || !given) continue;
      const sample = read(given);
      const isLabel = roleOf(name, earlier) === 'The label';
      const role = `In the ${plural(added.length, 'new row')}, ${roleOf(name, earlier).toLowerCase()}`;
      // Where labels always come late, the newest rows always lack theirs.
      const usualBlanks = isLabel ? (live.rows * distribution.blanks) / distribution.sampled : 0;
      if (added.length * (1 - sample.values.length / sample.sampled) > 2 * usualBlanks)
        checker.note('blanks', name, role, jumpInBlanks(distribution, sample));
      checker.note('categories', name, role, newCategories(distribution, sample, checker.toleratedNew));
      if (isLabel && areClassesReplaced(distribution, sample)) this.changes.hasOtherClasses = true;
      const placeholder = isLabel && placeholderIn(distribution, sample);
      if (placeholder) {
        this.changes.placeholder = placeholder.value;
        checker.note(
          'blanks',
          name,
          role,
          `is ${formatNumber(placeholder.value)} in ${formatPercent(placeholder.share)} of rows, which it seldom was before`,
        );
      }

      const shift = shiftOf(distribution, sample);
      if (!shift || shift.distance <= Math.max(checker.maxDriftOf(distribution), shift.noise)) continue;
      const least = isLabel ? UNIT_FACTOR.label : UNIT_FACTOR.input;
      const factor = unitFactor(distribution, sample, least);
      const beyond = factorBeyond(distribution, sample, least);
      const before = (await batches()).flatMap((batch) => batch.get(fields[at].name) ?? []).map(read);
      const isUsual = isUsualStep(sample, before, checker.settings.maxDrift);
      const isRescaled = factor && (!isUsual || Math.abs(Math.log10(factor)) >= 1);
      const units = isRescaled ? factor : beyond;
      if (units) this.noteUnits(name, units, 'earlier rows');
      // Values that are far out, but not in proportion, may be wild ones too.
      if (!isRescaled && !isUsual)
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
    const arrived = await arrivedRows(this);
    const revised =
      live?.witnesses && (sinceLive?.kept ?? 0) < 0.98 ? await checkOldRows(this, live, arrived) : undefined;
    if (sinceLive) this.checkLostRows(sinceLive, samples);
    this.changes.isIntact = sinceLive?.isTelling && sinceLive.kept === 1;
    const everyRow = Int32Array.from({ length: live && !sinceLive ? rows : 0 }, (_, row) => row);
    // The last night's rows would be lost among all those since an old champion.
    const batches = [
      sinceLive ? sinceLive.added : everyRow,
      (sinceLatest?.kept ?? 0) >= 0.5 ? sinceLatest?.added : undefined,
    ];
    for (const added of batches) if (live && added?.length) await this.checkNewRows(live, columns, added, samples);

    const isRelabelled = this.changes.revisions.some(({ column }) => roleOf(column, earlier) === 'The label');
    const isRewritten = (await checkLatestRows(this)) || isRelabelled || this.changes.rescaled.length > 0;
    this.changes.isRewritten = isRewritten;
    if (isRewritten && live && !this.checker.ignores(earlier.label ?? '') && hasNewClass(live, earlier.label, samples))
      this.changes.hasOtherClasses = true;
    const newest =
      arrived && arrived.length < rows / 2 ? await pickWitnesses(takeRows(table, arrived), earlier.label) : undefined;
    const last = sinceLatest ?? sinceLive;
    const hasGrown = last && last.kept >= SHRUNK_WITHOUT_NEW && Boolean(last.added?.length);
    const seen = steady.length > 0 ? await this.hashed(steady, earlier.label) : undefined;
    const witnesses = await pickWitnesses(table, earlier.label);
    return {
      profile: { rows, columns, duplicates, seen, witnesses, newest, revised, hasGrown, isRewritten },
      distinctRows,
    };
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
