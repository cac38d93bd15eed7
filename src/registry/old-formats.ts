// All that opens what an earlier release has stored. Each function takes the old form or today's, and gives today's.
// What is only absent from an old form is an optional field of its type.
import { hashBytes } from '../base/hash.js';
import { formatNumber, formatPercent, plural } from '../base/text.js';
import { namesDataset } from '../config/keys.js';
import { SETTINGS } from '../config/settings.js';
import { findScheme } from '../connectors/schemes.js';
import type { ConfigValues, HoldCause } from '../contracts/values.js';
import type { ModelVersion } from './model-version.js';

/** Format 1 gave a hold no cause, but its reason tells. */
export function causeOfHold({ cause, reason }: { cause?: HoldCause; reason: string }): HoldCause {
  if (cause) return cause;
  if (reason.includes('models promote')) return 'blocked';
  return /went live meanwhile|nobody approved it/.test(reason) ? 'unsettled' : 'lost';
}

/** Format 1 did not note what training read on the side, so any dataset that a recipe's key names may have changed. */
export function mayHaveUnnotedReads({ asOf }: ModelVersion, config: ConfigValues): boolean {
  return asOf === undefined && Object.keys(config).some((key) => namesDataset(key) && !Object.hasOwn(SETTINGS, key));
}

/** Format 1 kept the keys of the training part alone, and rounded long whole numbers in them. Forecasts of format 2 kept none in this form. */
export interface TrainingKeys {
  columns: string[];
  keys: Int32Array;
}

/** `flags` are those of a row that was learned from. */
export function rowsOfKeys({ columns, keys }: TrainingKeys, flags: number) {
  return {
    key: { columns, asDoubles: true, hashes: keys },
    hasIds: false,
    flags: new Uint8Array(keys.length / 2).fill(flags),
    test: new Int32Array(),
    isPartial: true,
  };
}

/** The fields in which an open run of format 2 has its checks' holds. */
export interface HoldFields {
  rescaled?: { column: string }[];
  hasOtherClasses?: boolean;
  placeholder?: number;
  cutFrom?: number;
  lostShare?: number;
}

export function holdsOfFields(fields: HoldFields): { check: string; because: string }[] {
  const { rescaled = [], hasOtherClasses, placeholder, cutFrom, lostShare } = fields;
  const reasons = {
    units: rescaled.length > 0 && `the units of "${rescaled[0].column}" seem to have changed`,
    'other classes': hasOtherClasses && 'the champion predicts another label than the new rows have',
    placeholder: placeholder !== undefined && `many new rows have the label ${formatNumber(placeholder)}`,
    'cut short': cutFrom && `the data is cut short, from ${plural(cutFrom, 'row')}`,
    'lost rows': lostShare && `${formatPercent(lostShare)} of the champion's rows are gone from the data`,
  };
  return Object.entries(reasons).flatMap(([check, because]) => (because ? { check, because } : []));
}

/** A note on who saved to a place. Up to format 2 it named neither its job nor its table. */
interface SaveNote {
  workflowId: string;
  name?: string;
  schedule?: string;
  table?: string;
  rows?: number;
}

/** A note without a name is known by the start of its workflow ID, or by its schedule. */
export function isSameJob(other: SaveNote, note: SaveNote): boolean {
  if (other.name !== undefined) return other.name === note.name;
  const isSameSchedule = note.schedule !== undefined && note.schedule === other.schedule;
  return isSameSchedule || other.workflowId.startsWith(`${note.name}-`);
}

/** A note without a name counts for any table at its address, if it saved rows. */
export function wroteTable(note: SaveNote, table: string): boolean {
  return note.name === undefined ? note.rows !== undefined : note.table === table;
}

/** Format 2 kept the notes on a table under its address as that was written. */
export function formerNotesFolder(spelling: string): string | undefined {
  return findScheme(spelling)?.holds === 'tables' ? `outputs/${hashBytes(spelling)}` : undefined;
}

/** Format 1 did not store which class is positive, but then had a ROC curve for that class alone. */
export function positiveByCurves(roc: { class: string }[], classes: string[]): number | undefined {
  return roc.length === 1 ? classes.indexOf(roc[0].class) : undefined;
}
