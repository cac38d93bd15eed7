// Sets each column of a batch of new rows beside the live model's. In a long table, new rows are too few to move the whole.
import { once } from '../base/once.js';
import { plural } from '../base/text.js';
import { namingColumns, type ResamplingPlan } from '../config/resampling.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, isSameName, type Field } from '../data/field.js';
import { positionsWhere, takeRows } from '../data/row-matching.js';
import { shiftOf } from '../diff/shift.js';
import { readTimes } from '../evaluation/splits.js';
import {
  columnOf,
  distributionOf,
  profileKind,
  sampleColumns,
  yardstickOf,
  type ColumnProfile,
  type Profile,
  type Sample,
} from '../model/profile.js';
import { compareValues, subjectOf, toleranceInTraining, type SampledTable } from './columns.js';
import type { NewRowsFacts } from './data-facts.js';
import { isIgnored, type CheckSettings } from './settings.js';

const EARLIER_BATCHES = 6;
const EARLIER_STRETCHES = 40;
/** An earlier batch has at least the first of these many rows, and at most the second are sampled. */
const BATCH_ROWS = { least: 30, sampled: 3000 };
/** New rows may differ this many times as much as the earlier batches did. */
const USUAL_STEP = 1.5;

export interface TrainingTable extends SampledTable {
  table: DataFrame;
  profile: Profile;
  label?: string;
  plan?: ResamplingPlan;
  settings: CheckSettings;
  matters: (column: string) => boolean;
}

/**
 * Samples of the rows that came before the `added` ones, in batches of about their size, the latest first. They are the
 * last few, or else `spread` over all the rows.
 */
async function earlierBatches(
  { table, plan, fields: all }: TrainingTable,
  fields: Field[],
  added: Int32Array,
  which: 'last' | 'spread',
): Promise<Map<string, Sample>[]> {
  const isAdded = new Uint8Array(await table.count());
  for (const row of added) isAdded[row] = 1;
  const old = positionsWhere(isAdded.length, (row) => !isAdded[row]);
  const timeField = plan?.by === 'time' ? findField(all, plan.column) : undefined;
  if (timeField && profileKind(timeField) !== 'text') {
    const times = await readTimes(table, timeField.name);
    old.sort((a, b) => times[a] - times[b] || a - b);
  }
  const size = Math.max(BATCH_ROWS.least, added.length);
  const batches: Map<string, Sample>[] = [];
  const most = which === 'last' ? EARLIER_BATCHES : EARLIER_STRETCHES;
  const stride = which === 'last' ? size : Math.max(size, Math.ceil(old.length / most));
  for (let end = old.length; end >= size && batches.length < most; end -= stride) {
    const rows = old.subarray(end - size, end).filter((_, at) => at % Math.ceil(size / BATCH_ROWS.sampled) === 0);
    batches.push(await sampleColumns(takeRows(table, rows), fields));
  }
  return batches;
}

/**
 * Rows that arrive together share their day's weather and prices, and a change stays in the rows after it. So new rows
 * are unusual only if they differ from the batch before by more than one batch usually does from the next.
 */
function isUsualStep(sample: Sample, batches: Sample[], maxDrift: number): boolean {
  const step = (now: Sample, before: Sample): number => shiftOf(distributionOf(before, true), now)?.distance ?? 0;
  if (batches.length === 0) return false;
  // A column that is new in every batch, such as a price of the day, steps by 1 each time.
  const steps = batches.slice(1).map((before, at) => step(batches[at], before));
  return step(sample, batches[0]) <= Math.max(maxDrift, ...steps.map((earlier) => USUAL_STEP * earlier));
}

const isQuantity = ({ kind, amounts }: ColumnProfile): boolean => kind === 'number' || amounts !== undefined;

/** The live model's columns that new rows can be compared in. New groups, IDs and times are what a growing table has. */
function comparableColumns({ profile, fields, plan, settings }: TrainingTable, live: Profile) {
  return live.columns.flatMap((before) => {
    const { name } = before;
    const now = columnOf(profile, name);
    const field = findField(fields, name);
    const namesRows = namingColumns(plan).some((column) => isSameName(column, name));
    if (!now || !field || namesRows || isIgnored(settings, name)) return [];
    const yardstick = { name, field, ...yardstickOf(before) };
    if (now.kind === before.kind) return yardstick;
    // Numbers may gain or lose a currency sign in the very export that changes their units.
    return isQuantity(before) && isQuantity(now) ? { ...yardstick, read: yardstickOf(now).read } : [];
  });
}

export async function newRowsFacts(
  training: TrainingTable,
  live: { version: number; profile: Profile },
  added: Int32Array,
): Promise<NewRowsFacts[]> {
  const { table, label, settings } = training;
  const columns = comparableColumns(training, live.profile);
  const fields = columns.map(({ field }) => field);
  const isWhole = added.length === training.profile.rows;
  const samples = isWhole ? training.samples : await sampleColumns(takeRows(table, added), fields);
  const batches = once(() => earlierBatches(training, fields, added, 'last'));
  const stretches = once(() => earlierBatches(training, fields, added, 'spread'));

  return columns.flatMap(({ name, field, distribution, read }) => {
    const given = samples.get(field.name);
    if (!distribution || !given) return [];
    const sample = read(given);
    const isLabel = isSameName(name, label);
    const columnIn = (all: Map<string, Sample>[]): Sample[] =>
      all.flatMap((batch) => batch.get(field.name) ?? []).map(read);
    return {
      name,
      subject: `In the ${plural(added.length, 'new row')}, the ${isLabel ? 'label' : 'column'} "${name}"`,
      plainSubject: subjectOf(name, isLabel),
      isLabel,
      matters: training.matters(name),
      rows: added.length,
      liveRows: live.profile.rows,
      live: live.version,
      values: compareValues(distribution, sample, toleranceInTraining(settings, training.plan)),
      isUsualStep: once(async () => isUsualStep(sample, columnIn(await batches()), settings.maxDrift)),
      earlierStretches: async () => columnIn(await stretches()),
    };
  });
}
