import { readChanges } from '../../src/checks/changes.js';
import { isRecipeHold } from '../../src/checks/recipe-checks.js';
import type { Metric } from '../../src/evaluation/metric.js';
import { scalarMetrics } from '../../src/evaluation/scalars.js';
import { afterRefit, readTrainingRows } from '../../src/model/training-rows.js';
import { CHAMPION } from '../../src/registry/aliases.js';
import { KeptValues } from '../../src/registry/kept-values.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { Registry } from '../../src/registry/registry.js';
import type { OutsideReads } from '../../src/store/cache.js';
import type { StageBody } from '../stage-body.js';

export const register: StageBody<'register'> = async (
  context,
  { objects: given, rows, lineage, changes, reads = [], refit },
) => {
  const { job, store, session, link } = context;
  const objects: ModelVersion['objects'] = { ...given, settings: job.run.settings };
  if (refit) {
    const refitted = await afterRefit(
      await readTrainingRows(store, given.trainingKeys),
      await context.open(refit.data),
    );
    objects.trainingKeys = await store.putValue(refitted, 'the training rows');
  }
  const outside = await Promise.all(reads.map((ref) => store.getValue<OutsideReads>(ref)));
  if (outside.length > 0) objects.reads = await store.putValue(outside, 'what training read');
  for (const ref of Object.values(objects)) await store.file(ref);
  // `train` has no gate, but data that the recipe itself rules out must not go live through it either.
  const hold = job.run.kind === 'train' ? (await readChanges(store, changes)).holds.find(isRecipeHold) : undefined;
  const heldBecause = hold && (await new KeptValues(store, job.workflowId).reveal(hold.because));
  await link.confirm();
  const registry = new Registry(store);
  const { name, version } = await registry.register({
    name: job.run.name,
    recipe: job.run.recipe,
    createdAt: new Date().toISOString(),
    workflowId: job.workflowId,
    runId: job.runId,
    idempotencyKey: session.idempotencyKey,
    metrics: scalarMetrics(given.evaluation ? await store.getValue<Metric[]>(given.evaluation) : []),
    trainingRows: rows,
    challenger: job.run.kind === 'retrain' || hold !== undefined || undefined,
    heldBecause,
    refitOf: refit?.of,
    lineage,
    asOf: new Date(job.run.now).toISOString(),
    objects,
  });
  if (job.run.kind !== 'train') return { model: { name, version } };

  if (hold) {
    context.warn(
      `Version ${version} is not live: ${hold.because}. To make it so, use "braise models promote ${name} ${version}".`,
    );
    return { model: { name, version }, live: false };
  }

  const events = await registry.history(name);
  const live = await registry.liveNumber(name, events);
  // Where a gate or a person has had a say, it is not plain what a bare training does to scoring.
  if (events.some(({ alias }) => alias === CHAMPION)) {
    context.warn(
      live === version
        ? `Version ${version} is live without facing the gate, since "${name}" has no champion. "braise models rollback ${name}" goes back.`
        : `Version ${live} is the champion, and stays live. To replace it, use "braise models promote ${name} ${version}".`,
    );
  }
  return { model: { name, version }, live: live === version };
};
