import type { Task } from '../contracts/values.js';
import { Evidence } from '../registry/evidence.js';
import type { Store } from '../store/store.js';
import type { CheckResult } from './findings.js';

/** `against` is the version whose profile the data was held to. */
export type CheckReport = CheckResult & { against?: number };

export const CHECK_PARTS = ['data', 'features', 'predictions'] as const;
export type CheckPart = (typeof CHECK_PARTS)[number];

/** What the checks found in a run: in each task's data, in the model's features, and in its predictions. */
export function checkEvidence(store: Store, workflowId: string): Evidence<Record<`${Task}-${CheckPart}`, CheckReport>> {
  return new Evidence(store, workflowId);
}
