import { assess } from '../../src/accuracy/assess.js';
import { AccuracyHistory } from '../../src/accuracy/history.js';
import { recordOutcomes } from '../../src/accuracy/ledger.js';
import { readMatches, type Matches } from '../../src/accuracy/matches.js';
import { forSeries, seriesIn } from '../../src/accuracy/series.js';
import { monitorSettings } from '../../src/accuracy/settings.js';
import { monitoredModel } from '../../src/accuracy/targets.js';
import { planOrNone } from '../../src/config/resampling.js';
import { setting } from '../../src/config/settings.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findField } from '../../src/data/field.js';
import type { MetricName } from '../../src/evaluation/metrics.js';
import { clusterIds } from '../../src/gate/clusters.js';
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

async function forOwnSeries(matches: Matches, rows: DataFrame): Promise<Matches> {
  const targets = [...matches.targets];
  if (!targets.some(([, { summary }]) => summary.test?.series)) return matches;
  const series = seriesIn((await readText(rows, 'key')).labels);
  return { ...matches, targets: new Map(targets.map(([version, target]) => [version, forSeries(target, series)])) };
}

export const measure: StageBody<'measure'> = async (context, { data, unmatched, unlabelled }) => {
  const { config, job } = context;
  const store = context.store.fresh();
  store.onDamage = (message) => context.warn(message);
  const model = await monitoredModel(store, context.stageCode.version!);
  const rows = await context.open(data);
  const settings = monitorSettings(config);
  const found = await assess({
    ...settings,
    model,
    matches: await forOwnSeries(await readMatches(store, model, rows), rows),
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
  const monitoring = { ...found, reason, unmatched, unlabelled };
  if (found.judged)
    await new AccuracyHistory(store, job.run.name).writeLast({
      workflowId: job.workflowId,
      at: job.run.now,
      monitoring,
    });
  return {
    monitoring,
    retrainWith: found.degraded && !isReplaced ? setting(config, 'monitor.retrain') : undefined,
    rows: data.rows,
  };
};
