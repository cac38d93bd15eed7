import type { Metric } from '../../src/evaluation/metric.js';
import { scalarMetrics } from '../../src/evaluation/scalars.js';
import { storeKeys, type TrainingKeys } from '../../src/gate/rows.js';
import { CHAMPION } from '../../src/registry/aliases.js';
import { Registry } from '../../src/registry/registry.js';
import type { StageBody } from '../stage-body.js';

export const register: StageBody<'register'> = async (context, { objects: given, rows, lineage, refit }) => {
  const { job, store, session, link } = context;
  const objects = { ...given, settings: job.run.settings };
  if (refit) {
    const { columns } = await store.getValue<TrainingKeys>(given.trainingKeys);
    objects.trainingKeys = await storeKeys(store, await context.open(refit.data), columns);
  }
  for (const ref of Object.values(objects)) await store.file(ref);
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
    challenger: job.run.kind === 'retrain' || undefined,
    refitOf: refit?.of,
    lineage,
    objects,
  });
  // Where a gate or a person has had a say, it is not plain what a bare training does to scoring.
  if (job.run.kind === 'train' && (await registry.history(name)).some(({ alias }) => alias === CHAMPION)) {
    const live = (await registry.live(name))?.version;
    context.warn(
      live === version
        ? `Version ${version} is live without facing the gate, since "${name}" has no champion. "braise models rollback ${name}" goes back.`
        : `Version ${live} is the champion, and stays live. To replace it, use "braise models promote ${name} ${version}".`,
    );
  }
  return { model: { name, version } };
};
