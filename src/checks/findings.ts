import { formatCount, plural } from '../base/text.js';
import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import type { CHECKS } from '../config/watch-settings.js';
import { findField, foldName, isClock, type Field } from '../data/field.js';
import { isLongList, jumpInBlanks, newCategories, shiftOf } from './drift.js';
import { profileKind, yardstickOf, type ColumnProfile, type Distribution, type Sample } from '../model/profile.js';

const NOUNS = { number: 'numbers', boolean: 'booleans', time: 'dates', text: 'text', other: 'nested values' };

export interface Finding {
  check: (typeof CHECKS)[number];
  column?: string;
  message: string;
  /** It is how the data is, and no change against a live model. `checks.stopOn=all` does not stop for it. */
  isStanding?: boolean;
}

/** What the checks found, for the report. */
export interface CheckResult {
  findings: Finding[];
  shifts: { column: string; distance: number; limit: number }[];
}

export interface CheckSettings {
  stopOn: string[];
  ignore: string[];
  maxDrift: number;
  minRows: number;
}

export function checkSettings(config: ConfigProperties): CheckSettings {
  const stopOn = setting(config, 'checks.stopOn');
  return {
    stopOn,
    ignore: setting(config, 'checks.ignore').map(foldName),
    maxDrift: setting(config, 'checks.maxDrift'),
    minRows: setting(config, 'checks.minRows'),
  };
}

export function stopsRun({ check, isStanding }: Finding, { stopOn }: CheckSettings): boolean {
  return stopOn.includes(check) || (stopOn.includes('all') && !isStanding);
}

/** Gathers how data differs from what a model was made from. */
export class DataChecker implements CheckResult {
  readonly findings: Finding[] = [];
  readonly shifts: CheckResult['shifts'] = [];

  /** The share of rows in which new categories are no finding. Training learns them, which scoring cannot. */
  readonly toleratedNew: number;

  constructor(
    readonly settings: CheckSettings,
    task: 'train' | 'score' = 'score',
  ) {
    this.toleratedNew = task === 'train' ? 2 * settings.maxDrift : 0;
  }

  /** Batches to score come in any size, so `before` is for training data alone. */
  rows(rows: number, before = 0): void {
    const { minRows } = this.settings;
    const cause =
      rows < minRows
        ? `below the ${formatCount(minRows)} of checks.minRows`
        : rows < before / 2 && `down from ${formatCount(before)}`;
    if (cause) this.findings.push({ check: 'rows', message: `The data has ${plural(rows, 'row')}, ${cause}.` });
  }

  /** A list that grows leaves ever less to its old categories. */
  maxDriftOf(distribution: Distribution): number {
    return Math.max(this.settings.maxDrift, isLongList(distribution) ? this.toleratedNew : 0);
  }

  ignores(column: string): boolean {
    return this.settings.ignore.includes(foldName(column));
  }

  /** A column gets one finding of each kind. */
  note(check: Finding['check'], column: string, role: string, what: string | undefined): void {
    const isKnown = this.findings.some((finding) => finding.check === check && finding.column === column);
    if (what && !isKnown && !this.ignores(column))
      this.findings.push({ check, column, message: `${role} "${column}" ${what}.` });
  }

  /** `role` opens each message, as in "The column". */
  column(before: ColumnProfile, fields: Field[], samples: Map<string, Sample>, role: string): void {
    const { name, kind, distribution } = before;
    const field = findField(fields, name);
    if (!field) return this.note('missing', name, role, 'is missing');
    const sample = samples.get(field.name);
    // A column that is all blank has no type to speak of.
    const isBlank = sample?.values.length === 0 || (distribution && distribution.blanks === distribution.sampled);
    // Times of day are text in one file and have a type in another.
    const isTimeAgain =
      kind === 'other' ? before.isClock && profileKind(field) === 'text' : kind === 'text' && isClock(field);
    if (isTimeAgain) return;
    if (profileKind(field) !== kind && !isBlank)
      return this.note('type', name, role, `held ${NOUNS[kind]}, but holds ${NOUNS[profileKind(field)]}`);
    if (sample) this.values(before, sample, role, field);
  }

  values(before: ColumnProfile, given: Sample, role: string, field?: Field): void {
    const { name } = before;
    const { distribution, read } = yardstickOf(before);
    if (!distribution || this.ignores(name)) return;
    const sample = read(given);
    this.note('blanks', name, role, jumpInBlanks(distribution, sample));
    this.note('categories', name, role, newCategories(distribution, sample, this.toleratedNew));
    const shift = shiftOf(distribution, sample, field);
    if (!shift) return;
    const { distance, noise, description } = shift;
    const limit = Math.max(this.maxDriftOf(distribution), noise);
    this.shifts.push({ column: name, distance, limit });
    if (distance > limit) this.note('drift', name, role, `has drifted by ${distance.toFixed(2)}: ${description}`);
  }
}
