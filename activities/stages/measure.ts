import { assess } from '../../src/monitor/assess.js';
import { AccuracyHistory } from '../../src/monitor/history.js';
import { recordOutcomes } from '../../src/monitor/ledger.js';
import { readMatches, type Matches } from '../../src/monitor/matches.js';
import { forSeries, seriesIn } from '../../src/kinds/forecast/monitored-series.js';
import { monitorSettings } from '../../src/monitor/settings.js';
import { monitoredModel } from '../../src/monitor/targets.js';
import { listNames } from '../../src/base/text.js';
import { planOrNone } from '../../src/config/resampling.js';
import { setting } from '../../src/config/settings.js';
import type { Monitoring } from '../../src/contracts/monitoring.js';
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

/** Undefined unless the model is a forecast. */
async function seriesOf({ targets }: Matches, rows: DataFrame): Promise<Set<string> | undefined> {
  const isForecast = [...targets.values()].some(({ summary }) => summary.test?.series);
  return isForecast ? seriesIn((await readText(rows, 'key')).labels) : undefined;
}

function forOwnSeries(matches: Matches, series: Set<string>): Matches {
  const targets = [...matches.targets].map(([version, target]) => [version, forSeries(target, series)] as const);
  return { ...matches, targets: new Map(targets) };
}

/** That some series hold up does not clear the verdict that others have degraded. */
async function besideOtherSeries(
  history: AccuracyHistory,
  found: Monitoring,
  series: Set<string>,
): Promise<Monitoring> {
  if (!found.judged) return found;
  const standing = await history.noteSeries(found.version!, series, found.degraded);
  if (found.degraded || standing.length === 0) return found;
  const names = standing.map((key) => (JSON.parse(key) as string[]).join(', '));
  const reason = `${found.reason} It still counts as degraded, until there are outcomes for ${listNames(names, 3)}.`;
  return { ...found, judged: false, reason };
}

export const measure: StageBody<'measure'> = async (context, { data, unmatched, unlabelled }) => {
  const { config, job } = context;
  const store = context.store.fresh();
  store.onDamage = (message) => context.warn(message);
  const model = await monitoredModel(store, context.stageCode.version!);
  const rows = await context.open(data);
  const settings = monitorSettings(config);
  const matches = await readMatches(store, model, rows);
  const series = await seriesOf(matches, rows);
  const found = await assess({
    ...settings,
    model,
    matches: series ? forOwnSeries(matches, series) : matches,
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
  const own = { ...found, reason, unmatched, unlabelled };
  const monitoring = series ? await besideOtherSeries(history, own, series) : own;
  if (monitoring.judged) await history.writeLast({ workflowId: job.workflowId, at: job.run.now, monitoring });
  return {
    monitoring,
    retrainWith: found.degraded && !isReplaced ? setting(config, 'monitor.retrain') : undefined,
    rows: data.rows,
  };
};
