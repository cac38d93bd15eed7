import type { Ref } from '../contracts/values.js';
import type { Revision } from '../diff/revisions.js';
import { holdsOfFields, type HoldFields } from '../registry/old-formats.js';
import type { Store } from '../store/store.js';

/** A check's reason to hold the challenger. */
export interface Hold {
  check: string;
  because: string;
}

/** What the check of the training data leaves in the store for the gate. */
export interface DataChanges {
  holds: Hold[];
  /** The fraction of the champion's rows that are still there, changed or not. */
  found?: number;
  /** The champion's rows are all there, unchanged. */
  isIntact?: boolean;
  /** The columns that have changed in the champion's rows, other than by a factor. */
  revisions: Revision[];
  /** Rows of the last tables have other labels or units now. */
  isRewritten?: boolean;
  /** How many of those have other labels, unless some do in every table. */
  relabelled?: number;
}

export async function readChanges(store: Store, ref: Ref | undefined): Promise<DataChanges> {
  const stored = ref === undefined ? {} : await store.getValue<Partial<DataChanges> & HoldFields>(ref);
  return { revisions: [], holds: holdsOfFields(stored), ...stored };
}
