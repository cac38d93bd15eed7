// Sets a column beside what a model remembers of it, for the checks to judge.
import type { ResamplingPlan } from '../config/resampling.js';
import { findField, isClock, type Field } from '../data/field.js';
import { isLongList, shiftOf } from '../diff/shift.js';
import { profileKind, yardstickOf, type ColumnProfile, type Distribution, type Sample } from '../model/profile.js';
import type { ColumnFacts, ComparedValues } from './data-facts.js';

export interface Tolerance {
  maxDrift: number;
  /** In training, a long list of categories may grow, and so drift twice as far. */
  isTraining?: boolean;
  /** A table that is split by time has seasons and trends, and is retrained to follow them. It may drift three times as far. */
  isByTime?: boolean;
}

export function toleranceInTraining({ maxDrift }: Tolerance, plan: ResamplingPlan | undefined): Tolerance {
  return { maxDrift, isTraining: true, isByTime: plan?.by === 'time' };
}

export const subjectOf = (name: string, isLabel: boolean): string => `The ${isLabel ? 'label' : 'column'} "${name}"`;

/** `field` gives the words of a column of yes and no. */
export function compareValues(
  before: Distribution,
  sample: Sample,
  { maxDrift, isTraining, isByTime }: Tolerance,
  field?: Field,
): ComparedValues {
  const toleratedNew = isTraining ? 2 * maxDrift : 0;
  const shift = shiftOf(before, sample, field);
  // A list that grows leaves ever fewer rows to its old categories.
  const allowed = Math.max(isByTime ? 3 * maxDrift : maxDrift, isLongList(before) ? toleratedNew : 0);
  return { before, sample, toleratedNew, shift: shift && { ...shift, limit: Math.max(allowed, shift.noise) } };
}

/** For values that are known to be of the column's kind, such as predictions. */
export function sampleFacts(
  before: ColumnProfile,
  sample: Sample | undefined,
  subject: string,
  tolerance: Tolerance,
  field?: Field,
): ColumnFacts {
  const { distribution, read } = yardstickOf(before);
  const values = distribution && sample && compareValues(distribution, read(sample), tolerance, field);
  return { name: before.name, subject, before, kind: before.kind, values };
}

/** The columns of a table, with a sample of each. */
export interface SampledTable {
  fields: Field[];
  samples: Map<string, Sample>;
}

export function columnFacts(
  before: ColumnProfile,
  { fields, samples }: SampledTable,
  subject: string,
  tolerance: Tolerance,
): ColumnFacts {
  const { name, kind, distribution } = before;
  const field = findField(fields, name);
  if (!field) return { name, subject, before, kind: undefined };
  const sample = samples.get(field.name);
  // Times of day are text in one file and have a type in another.
  const isTimeAgain =
    kind === 'other' ? before.isClock && profileKind(field) === 'text' : kind === 'text' && isClock(field);
  if (isTimeAgain) return { name, subject, before, kind };
  // A column that is all blank has no type to speak of.
  const isBlank = sample?.values.length === 0 || (distribution && distribution.blanks === distribution.sampled);
  if (profileKind(field) !== kind && !isBlank) return { name, subject, before, kind: profileKind(field) };
  return sampleFacts(before, sample, subject, tolerance, field);
}
