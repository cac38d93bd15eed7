// The checks of a run's loaded table, against the model that is live or that scores.
import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import { namingColumns, type ResamplingPlan } from '../config/resampling.js';
import type { Ref } from '../contracts/values.js';
import { findField, foldName } from '../data/field.js';
import type { ForecastTask } from '../ml/forecasting/series.js';
import type { Tables } from '../model/fingerprints.js';
import type { SavedModel } from '../model/saved-model.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import { DataChecker, type Finding } from './findings.js';
import { otherUnits } from './other-units.js';
import {
  CUTS,
  profileColumn,
  profileKind,
  sampleColumns,
  type ColumnProfile,
  type Profile,
  type Sample,
} from '../model/profile.js';
import type { Summary } from '../model/summary.js';
import type { DataChanges, Earlier } from './table-under-check.js';
import { TrainingChecks, checkMultiplied } from './training-checks.js';
import type { Usage } from '../model/usage.js';

/** What a version knows of the data that it was made from. */
export interface Memory {
  profile?: Profile;
  summary?: Summary;
  usage?: Usage;
  label?: string;
}

/** For a model that was never evaluated. */
export function learnedLabel({ pipeline = [] }: SavedModel): string | undefined {
  return pipeline.map(({ params }) => (params as { labelCol?: string }).labelCol).findLast(Boolean);
}

export async function memoryOf(
  store: Store,
  config: ConfigProperties,
  version: ModelVersion | undefined,
): Promise<Memory> {
  const read = <T>(ref: Ref | undefined): Promise<T> | undefined => (ref ? store.getValue<T>(ref) : undefined);
  const summary = await read<Summary>(version?.objects.summary);
  const usage = await read<Usage>(version?.objects.usage);
  const known = summary?.label ?? usage?.label ?? config.get(LABEL_KEY);
  const label = known ?? (version && learnedLabel(await store.getValue<SavedModel>(version.objects.model)));
  return { profile: await read<Profile>(version?.objects.profile), summary, usage, label };
}

const isNamed = (name: string, other = ''): boolean => foldName(name) === foldName(other);

/** What the model that scores does with the loaded columns. */
export interface Needs {
  /** Whether the predictions may depend on this column. */
  reads(column: string): Promise<boolean>;
  /** For a forecast. */
  forecast?: ForecastTask;
}

/** Whether a column may have fewer different values than it had. */
function mayHaveFewer(before: ColumnProfile | undefined, sample: Sample | undefined): boolean {
  const { categories, cuts } = before?.distribution ?? {};
  const numbers = cuts && cuts.values.length < CUTS ? cuts.values : undefined;
  const had = (categories ?? numbers)?.length ?? Infinity;
  return new Set<unknown>(sample?.values).size < had;
}

/** Gives the findings under which predictions are worthless: a column that the model reads has another type or unit. */
export async function checkScoringTable(
  checker: DataChecker,
  { loaded, data }: Tables,
  { profile, usage, label }: Memory,
  needs: Needs,
): Promise<Finding[]> {
  const fields = await loaded.schema();
  const samples = await sampleColumns(loaded, fields);
  checker.rows(await loaded.count());
  if (!profile) return [];
  // The columns that a label is made from are as little to be expected as the label itself.
  const isLabelDerived = label !== undefined && !profile.columns.some(({ name }) => isNamed(name, label));
  const mayLack = async (name: string): Promise<boolean> =>
    (isLabelDerived && !usage?.reads.includes(name)) || !(await needs.reads(name));
  // Some of a forecast's series are no sample of all of them.
  const isSubset = needs.forecast?.seriesCols.some((name) => {
    const before = profile.columns.find((column) => isNamed(column.name, name));
    return mayHaveFewer(before, samples.get(findField(fields, name)?.name ?? name));
  });
  const units = new DataChecker(checker.settings);
  for (const column of profile.columns.filter(({ name }) => !isNamed(name, label))) {
    if (!findField(fields, column.name) && (await mayLack(column.name))) continue;
    checker.column(isSubset ? { ...column, distribution: undefined } : column, fields, samples, 'The column');
    const field = findField(fields, column.name);
    const sample = field && profileKind(field) === column.kind && !isSubset ? samples.get(field.name) : undefined;
    if (sample) units.note('units', column.name, 'The column', otherUnits(column, sample));
  }
  if (profile.transformedRows !== undefined)
    checkMultiplied(checker, await loaded.count(), await data.count(), profile);
  const breaking: Finding[] = [];
  for (const finding of [...checker.findings.filter(({ check }) => check === 'type'), ...units.findings])
    if (await needs.reads(finding.column ?? '')) breaking.push(finding);
  return breaking;
}

/** Holds the loaded columns, and a label that the transformer makes, to the live model's. Gives the table's own profile. */
export async function checkTrainingTable(
  checker: DataChecker,
  { loaded, data }: Tables,
  { profile: live, summary, usage, label }: Memory,
  { plan, ...lately }: Pick<Earlier, 'latest' | 'recent' | 'mostRows'> & { plan?: ResamplingPlan },
): Promise<{ profile: Profile; distinctRows: number; changes: DataChanges }> {
  const fields = await loaded.schema();
  const samples = await sampleColumns(loaded, fields);
  const rows = await loaded.count();
  const naming = namingColumns(plan);
  checker.rows(rows, live && Math.round(live.rows * (1 - (live.duplicates?.rows ?? 0))));
  // Any loaded column may lie behind one that the transformer makes.
  const used = usage && usage.reads.length > 0 ? [...usage.reads, label ?? ''] : undefined;
  const usesDerived = !used?.every((name) => live?.columns.some((column) => isNamed(column.name, name)));
  const matters = (column: string): boolean => usesDerived || used!.some((name) => isNamed(name, column));
  // A column that nothing uses is missed once.
  const isLongGone = (name: string): boolean =>
    !findField(fields, name) &&
    !matters(name) &&
    lately.latest?.columns.every((column) => !isNamed(column.name, name)) === true;
  for (const column of (live?.columns ?? []).filter(({ name }) => !isLongGone(name))) {
    // New groups, IDs and times are what a growing table has.
    const expected = naming.some((name) => isNamed(name, column.name))
      ? { ...column, distribution: undefined }
      : column;
    checker.column(expected, fields, samples, isNamed(column.name, label) ? 'The label' : 'The column');
  }
  if (summary?.derivedLabel) {
    const made = (await data.schema()).filter(({ name }) => isNamed(name, label));
    checker.column(summary.derivedLabel, made, await sampleColumns(data, made), 'The label');
  }
  const transformedRows = await data.count();
  checkMultiplied(checker, rows, transformedRows, live);

  const checks = new TrainingChecks(checker, loaded, { ...lately, live, label, matters }, plan);
  const columns = fields.map((field) => profileColumn(field, samples.get(field.name), isNamed(field.name, label)));
  const { profile, distinctRows } = await checks.run(columns, samples);
  return { profile: { ...profile, transformedRows }, distinctRows, changes: checks.changes };
}
