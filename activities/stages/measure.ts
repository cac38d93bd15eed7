import { assess } from '../../src/monitor/assess.js';
import { AccuracyHistory } from '../../src/monitor/history.js';
import { recordOutcomes } from '../../src/monitor/ledger.js';
import { readMatches } from '../../src/monitor/matches.js';
import { kindOfVersion } from '../../src/kinds/list.js';
import { monitorSettings } from '../../src/monitor/settings.js';
import { monitoredModel } from '../../src/monitor/targets.js';
import { planOrNone } from '../../src/config/resampling.js';
import { setting } from '../../src/config/settings.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findField } from '../../src/data/field.js';
import type { MetricName } from '../../src/evaluation/metrics.js';
import { clusterIds } from '../../src/evaluation/clusters.js';
import { readNumbers, readText } from '../../src/ml/whole-columns.js';
import { Registry } from '../../src/registry/registry.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** Rows of one group or time depend on each other as they do in the test. Where that is not known of all, none do. */
async function clustersIn({ config }: StageContext, rows: DataFrame): Promise<Int32Array | undefined> {
  const plan = planOrNone(config);
  if (!plan || !findField(await rows.schema(), 'cluster')) return undefined;
  const time = 'coalesce(try_cast(cluster as DOUBLE), epoch_ms(try_cast(cluster as TIMESTAMP)))';
  const table = plan.by === 'time' ? rows.withColumn('cluster', time) : rows;
  if ((await table.filter('cluster is null').count()) > 0) return undefined;
  const ids = await clusterIds(table, { ...plan, column: 'cluster', groupColumn: 'cluster' });
  // A batch of one group says nothing of how groups differ. The test's own noise allows for that.
  return ids?.some((id) => id !== ids[0]) ? ids : undefined;
}

export const measure: StageBody<'measure'> = async (context, { data, unmatched, unlabelled }) => {
  const { config, job } = context;
  const store = context.store.fresh();
  store.onDamage = (message) => context.warn(message);
  const version = context.pinnedVersion;
  const model = await monitoredModel(store, version);
  const rows = await context.open(data);
  const settings = monitorSettings(config);
  const view = await kindOfVersion(version).viewLive(await readMatches(store, model, rows), rows);
  const found = await assess({
    ...settings,
    model,
    matches: view.matches,
    learned: (await readNumbers(rows, ['isLearned']))[0],
    clusters: await clustersIn(context, rows),
    segments: findField(await rows.schema(), 'segment') && (await readText(rows, 'segment')),
    warn: (message) => context.raise('not judged', message),
  });
  await context.link.confirm();
  await recordOutcomes(store, model, rows, {
    id: [job.workflowId, job.run.startedAt],
    at: job.run.now,
    keepMs: setting(config, 'monitor.keep'),
    metric: found.metric as MetricName,
  });

  const live = await new Registry(store).liveNumber(job.run.name);
  const isReplaced = found.degraded && found.version !== live;
  const reason = isReplaced && live ? `${found.reason} Version ${live} is live now.` : found.reason;
  const history = new AccuracyHistory(store, job.run.name);
  const judged = { ...found, reason, unmatched, unlabelled };
  const monitoring = (await view.settle?.(judged, history)) ?? judged;
  if (monitoring.judged) await history.writeLast({ workflowId: job.workflowId, at: job.run.now, monitoring });
  return {
    monitoring,
    retrainWith: found.degraded && !isReplaced ? setting(config, 'monitor.retrain') : undefined,
    rows: data.rows,
  };
};
