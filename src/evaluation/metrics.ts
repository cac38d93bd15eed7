import { plural } from '../base/text.js';
import { TWEEDIE_POWER, devianceName } from '../ml/log-link.js';
import * as classification from './classification.js';
import { averagePrecision, brierScore } from './decision-curves.js';
import { UndefinedMetric, type Metric } from './metric.js';
import { countRows, pickOutcomes, type MetricKind, type Outcomes } from './outcomes.js';
import * as ranking from './ranking.js';
import * as regression from './regression.js';
import { silhouette } from './silhouette.js';

export type Direction = 'higher' | 'lower';

export interface MetricInfo {
  kind: MetricKind;
  /** Absent for a table, a curve or a setting, which cannot rank models. */
  better?: Direction;
  valueType: 'double' | 'measures';
  compute(outcomes: never): unknown;
  /** For a metric that only some models of its kind get without asking. */
  suits?(outcomes: Outcomes): boolean;
}

function define<Kind extends MetricKind>(
  kind: Kind,
  compute: (outcomes: Extract<Outcomes, { kind: Kind }>) => unknown,
  better?: Direction,
  valueType: MetricInfo['valueType'] = 'double',
): MetricInfo {
  return { kind, better, valueType, compute };
}

const powerOf = (outcomes: Outcomes): number | undefined =>
  outcomes.kind === 'regression' ? outcomes.variancePower : undefined;

function defineDeviance(power: number): MetricInfo {
  const suits = (outcomes: Outcomes): boolean => mainMetricOf(outcomes) === devianceName(power);
  return { ...define('regression', regression.meanDeviance(power), 'lower'), suits };
}

/** The built-in metrics, under Adobe's names where it has them. */
const DEFINED = {
  MAPE: define('regression', regression.meanRelativeError, 'lower'),
  MAE: define('regression', regression.meanAbsoluteError, 'lower'),
  RMSE: define('regression', regression.rootMeanSquaredError, 'lower'),
  MASE: define('regression', regression.meanScaledError, 'lower'),
  R2: define('regression', regression.explainedFraction, 'higher'),
  POISSON_DEVIANCE: defineDeviance(1),
  TWEEDIE_DEVIANCE: defineDeviance(TWEEDIE_POWER),
  GAMMA_DEVIANCE: defineDeviance(2),
  GINI: { ...define('regression', regression.gini, 'higher'), suits: (of: Outcomes) => powerOf(of) !== undefined },
  ACCURACY: define('classification', classification.accuracy, 'higher'),
  PRECISION: define('classification', classification.precision, 'higher'),
  RECALL: define('classification', classification.recall, 'higher'),
  FSCORE: define('classification', classification.fScore, 'higher'),
  AUROC: define('classification', classification.areaUnderRoc, 'higher'),
  LOG_LOSS: define('classification', classification.logLoss, 'lower'),
  AVERAGE_PRECISION: define('classification', averagePrecision, 'higher'),
  BRIER: define('classification', brierScore, 'lower'),
  COST: {
    ...define('classification', classification.meanCost, 'lower'),
    suits: (of: Outcomes) => of.kind === 'classification' && of.costs !== undefined,
  },
  CONFUSION_MATRIX: define('classification', classification.confusionMatrix, undefined, 'measures'),
  ROC: define('classification', classification.rocCurves, undefined, 'measures'),
  MEAN_AVERAGE_PRECISION: define('ranking', ranking.meanAveragePrecision, 'higher'),
  NDCG: define('ranking', ranking.normalisedGain, 'higher'),
  MRR: define('ranking', ranking.meanReciprocalRank, 'higher'),
  METRIC_K: define('ranking', ({ k }) => k),
  SILHOUETTE: define('clustering', silhouette, 'higher'),
};

export type MetricName = keyof typeof DEFINED;
export const METRICS: Record<MetricName, MetricInfo> = DEFINED;
export const METRIC_NAMES = Object.keys(METRICS) as MetricName[];

/** The metrics of these kinds by which one model can be better than another. That leaves out tables and curves. */
export function comparableMetrics(...kinds: MetricKind[]): MetricName[] {
  return METRIC_NAMES.filter((name) => METRICS[name].better && kinds.includes(METRICS[name].kind));
}

/** What ranks models of each kind, unless the user names a metric. */
export const MAIN_METRICS: Record<MetricKind, MetricName> = {
  regression: 'RMSE',
  classification: 'LOG_LOSS',
  ranking: 'NDCG',
  clustering: 'SILHOUETTE',
};

/** Each ranks the models that have its loss, in place of RMSE. */
export const DEVIANCES: MetricName[] = ['POISSON_DEVIANCE', 'TWEEDIE_DEVIANCE', 'GAMMA_DEVIANCE'];

export function mainMetricOf(outcomes: Outcomes): MetricName {
  const power = powerOf(outcomes);
  return power ? devianceName(power) : MAIN_METRICS[outcomes.kind];
}

/** The metrics that a model gets without asking. */
export function usualMetrics(outcomes: Outcomes): MetricName[] {
  return METRIC_NAMES.filter(
    (name) => METRICS[name].kind === outcomes.kind && (METRICS[name].suits?.(outcomes) ?? true),
  );
}

const OTHER_NAMES = new Map([
  ['F1', 'FSCORE'],
  ['AUC', 'AUROC'],
  ['MAP', 'MEANAVERAGEPRECISION'],
]);

/** The built-in metric that a user's spelling means, whatever its case and punctuation. */
export function metricNamed(text: string): MetricName | undefined {
  const bare = (name: string): string => name.toUpperCase().replace(/[\s_-]/g, '');
  return METRIC_NAMES.find((name) => bare(name) === (OTHER_NAMES.get(bare(text)) ?? bare(text)));
}

function labelledRows(outcomes: Outcomes): Outcomes | UndefinedMetric {
  const { labels } = outcomes;
  const rows = labels.includes(NaN)
    ? Int32Array.from(labels.keys()).filter((row) => !Number.isNaN(labels[row]))
    : undefined;
  const kept = rows ? pickOutcomes(outcomes, rows) : outcomes;
  if (kept.labels.length === 0)
    return new UndefinedMetric(
      kept.kind === 'ranking' ? 'no user likes an item in the test rows' : 'no test row has a label',
    );
  if (!('predictions' in kept)) return kept;
  const needed = [kept.labels, kept.predictions, ...(('probabilities' in kept && kept.probabilities) || [])];
  const bad = Math.max(...needed.map((values) => countRows(values, (value) => !Number.isFinite(value))));
  return bad > 0
    ? new UndefinedMetric(`the prediction or label is blank or infinite in ${plural(bad, 'test row')}`)
    : kept;
}

/** A metric's value is finite, or else null with a reason. */
export function computeMetric(name: MetricName, outcomes: Outcomes): Metric {
  const info = METRICS[name];
  const { kind, valueType } = info;
  const usable =
    kind === outcomes.kind
      ? labelledRows(outcomes)
      : new UndefinedMetric(`it is for ${kind}, and the model is for ${outcomes.kind}`);
  const value = usable instanceof UndefinedMetric ? usable : info.compute(usable as never);
  if (value instanceof UndefinedMetric) return { name, value: null, valueType, reason: value.reason };
  if (typeof value === 'number' && !Number.isFinite(value))
    return { name, value: null, valueType, reason: 'the errors are too large to add up' };
  return { name, value, valueType };
}
