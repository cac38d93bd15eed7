import { rm } from 'node:fs/promises';
import type { Home } from '../base/home.js';
import type { Store } from '../store/store.js';
import { collectGarbage, type GcOptions, type GcReport } from './gc.js';

/** Collects the store's garbage, and removes what the released runs printed on this machine. */
export async function freeDisk(home: Home, store: Store, options: GcOptions): Promise<GcReport> {
  const report = await collectGarbage(store, options);
  if (!options.dryRun) for (const workflowId of report.releasedRuns) await rm(home.logOf(workflowId), { force: true });
  return report;
}
