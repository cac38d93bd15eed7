// What a scoring run leaves for monitoring, once its rows are saved.
import { messageOf } from '../src/base/errors.js';
import type { Layout } from '../src/data/layout.js';
import { DriftLog } from '../src/monitor/drift-log.js';
import { checkEvidence, type CheckPart } from '../src/checks/evidence.js';
import { asLogged, logSettings } from '../src/monitor/prediction-log.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { Registry } from '../src/registry/registry.js';
import { RowLog } from '../src/registry/row-log.js';
import { summaryOf } from './data-checks.js';
import type { StageContext } from './stage-context.js';

/** A retry or a reset is the same run. One that only takes its ID again began at another time. */
const idOf = ({ job }: StageContext): string[] => [job.workflowId, job.run.startedAt];

/** A promotion while the run was under way does not make its predictions a mere trial. */
async function isShadow({ store, job }: StageContext, { name, version }: ModelVersion): Promise<boolean> {
  const registry = new Registry(store);
  const events = await registry.history(name);
  const earlier = events.filter(({ at }) => at <= job.run.startedAt);
  return ![await registry.liveNumber(name, earlier), await registry.liveNumber(name, events)].includes(version);
}

async function logPredictions(context: StageContext, model: ModelVersion, scored: Layout[]): Promise<void> {
  const summary = await summaryOf(context, model);
  const settings = logSettings(context.config, summary);
  if (!settings || !summary) return;
  await new RowLog(context.store, 'predictions', model.name).write(
    {
      id: idOf(context),
      at: context.job.run.now,
      version: model.version,
      isShadow: await isShadow(context, model),
      keepMs: settings.keepMs,
    },
    scored.map((layout) => asLogged(layout, summary, settings.idColumns)),
  );
}

async function logDrift(context: StageContext, { name, version }: ModelVersion, rows: number): Promise<void> {
  const { workflowId, run } = context.job;
  const evidence = checkEvidence(context.store, workflowId);
  const shiftsIn = async (part: CheckPart) => (await evidence.read(`score-${part}`))?.shifts ?? [];
  const shifts = { inputs: await shiftsIn('data'), predictions: await shiftsIn('predictions') };
  await new DriftLog(context.store, name).write(idOf(context), { at: run.now, version, rows, workflowId, ...shifts });
}

/** The rows are saved by now, so a fault here is no reason to fail the run and save them again. */
export async function logScoring(context: StageContext, model: ModelVersion, scored: Layout[]): Promise<void> {
  const rows = scored.reduce((sum, layout) => sum + layout.rows, 0);
  if (rows === 0) return;
  await context.link.confirm();
  try {
    await logDrift(context, model, rows);
    await logPredictions(context, model, scored);
  } catch (error) {
    context.raise(
      'prediction log',
      `The predictions were not logged, so "braise monitor" will not find them. ${messageOf(error)} Mend that, or set monitor.log=false.`,
    );
  }
}
