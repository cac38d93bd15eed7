import { findField, type Field } from '../data/field.js';
import type { ColumnProfile, Profile } from '../model/profile.js';

function mayBeFlag({ distribution }: ColumnProfile): boolean {
  // Nothing is known of the last columns of a very wide table.
  if (!distribution) return true;
  return distribution.cuts?.values.every((value) => value === 0 || value === 1) ?? false;
}

/** The columns of numbers that held only 0 and 1 in training, for which `false` and `true` may stand. */
export function flagsAmong(trained: Field[], profile: Profile | undefined): Field[] {
  const columns = profile?.columns.filter((column) => column.kind === 'number' && mayBeFlag(column)) ?? [];
  return columns.flatMap(({ name }) => findField(trained, name) ?? []);
}
