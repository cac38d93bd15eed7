import { BraiseError } from '../../src/base/errors.js';
import { RunLog, workFolder } from '../../src/registry/runs.js';
import type { Store } from '../../src/store/store.js';
import type { PrepareJob, StageJob } from '../job.js';

let lastChecked: string | undefined;

/**
 * Objects are named by their content, so another store may hold all that a run needs, and would then get its model. Only
 * the run's own store holds the claim of the command that started it, and from then on its record.
 */
export async function requireRunsStore(store: Store, job: PrepareJob | StageJob): Promise<void> {
  const { workflowId } = job;
  if (workflowId === lastChecked) return;
  if (job.kind === 'prepare' && (!job.input.pinned || job.run.execution.wasReset)) return;
  const isKnown =
    job.kind === 'prepare'
      ? (await store.backend.list(workFolder(workflowId))).length > 0
      : await new RunLog(store).has(workflowId);
  if (!isKnown) {
    throw new BraiseError(
      `The worker has a different store than the run: ${store.backend.location} knows nothing of it. ` +
        'Give the command and all its workers the same BRAISE_STORE.',
    );
  }
  lastChecked = workflowId;
}
