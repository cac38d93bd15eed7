import { BraiseError } from '../base/errors.js';
import { didYouMean } from '../base/text.js';
import {
  DEVIANCES,
  MAIN_METRICS,
  METRICS,
  METRIC_NAMES,
  mainMetricOf,
  metricNamed,
  type MetricName,
} from '../evaluation/metrics.js';
import type { Outcomes } from '../evaluation/outcomes.js';
import type { Bundle } from '../recipe/bundle.js';
import type { RetrainSettings } from './settings.js';

const RANKING_METRICS = METRIC_NAMES.filter((name) => METRICS[name].better);
/** On these, no model that ignores its features can clearly beat the baseline. On recall, one that guesses can. */
const HARD_TO_GAME: string[] = ['RMSE', 'MAE', 'MAPE', 'MASE', 'LOG_LOSS', 'ACCURACY', 'AUROC', 'COST', ...DEVIANCES];

export interface GateMetric {
  name: string;
  builtIn?: MetricName;
  higherIsBetter: boolean;
}

/** `hasEvaluator` says whether the recipe has an `evaluate` of its own, which may give metrics that Braise does not know. */
export function gateMetric(name: string, direction: RetrainSettings['direction'], hasEvaluator: boolean): GateMetric {
  const builtIn = metricNamed(name);
  const better = (hasEvaluator && direction) || (builtIn && METRICS[builtIn].better);
  if (better) return { name: hasEvaluator ? name : (builtIn ?? name), builtIn, higherIsBetter: better === 'higher' };
  const remedy = hasEvaluator
    ? 'If your evaluator gives it, set "retrain.direction" to higher or lower; else choose'
    : 'Choose';
  throw new BraiseError(
    `Braise cannot rank models by "${name}" (retrain.metric).${didYouMean(name, RANKING_METRICS)} ${remedy} from ${RANKING_METRICS.join(', ')}.`,
  );
}

/** Of the metrics that the evaluator gave, a deviance, the usual one for its kind, or else the first that can rank models. */
export function defaultMetric(given: Record<string, number | null>): string {
  const names = Object.keys(given);
  const isOneOf = (metrics: MetricName[], name: string): boolean => metrics.some((each) => each === metricNamed(name));
  const known = names.filter((name) => isOneOf(RANKING_METRICS, name));
  const defined = known.filter((name) => given[name] !== null);
  const firstOf = (metrics: MetricName[]): string | undefined => defined.find((name) => isOneOf(metrics, name));
  const found =
    firstOf(DEVIANCES) ?? firstOf(Object.values(MAIN_METRICS)) ?? defined.at(0) ?? known.at(0) ?? names.at(0);
  if (found) return found;
  throw new BraiseError('The evaluator gave no metric that is one number. Add one for the gate to use.');
}

export const isBestAtMean = (metric: MetricName): boolean => metric === 'RMSE' || DEVIANCES.includes(metric);

/** The constant that does best on these labels. The mean would be too easy to beat on absolute errors. */
export function bestConstant(metric: MetricName, labels: Float64Array): number {
  const sorted = labels.filter((label) => Number.isFinite(label) && (metric !== 'MAPE' || label !== 0)).sort();
  if (isBestAtMean(metric)) return sorted.reduce((sum, label) => sum + label / sorted.length, 0);
  const weight = (label: number): number => (metric === 'MAPE' ? 1 / Math.abs(label) : 1);
  let rest = sorted.reduce((sum, label) => sum + weight(label), 0) / 2;
  return sorted.find((label) => (rest -= weight(label)) <= 0) ?? 0;
}

/** The metric on which to face the baseline. */
export function baselineMetric(wanted: MetricName | undefined, outcomes: Outcomes): MetricName {
  if (wanted && (HARD_TO_GAME.includes(wanted) || outcomes.kind === 'ranking')) return wanted;
  return outcomes.kind === 'classification' && !outcomes.probabilities ? 'ACCURACY' : mainMetricOf(outcomes);
}

/** Throws if an evaluator's code, which imports no package, shows that it gives no metric whose direction Braise knows. */
export function requireRankable({ code, packages }: Bundle): void {
  const words = code.match(/[A-Za-z][\w-]*(?: [A-Za-z]+)?/g)?.flatMap((pair) => [pair, ...pair.split(' ')]) ?? [];
  // `map` is on every array.
  const namesOne = words.some((word) => word !== 'map' && metricNamed(word));
  const borrows = /Default\w+Evaluator|RecommendationsEvaluator|super\.evaluate|MLEvaluator\.prototype/.test(code);
  if (namesOne || borrows || Object.keys(packages).some((name) => !['braise', 'zod'].includes(name))) return;
  throw new BraiseError(
    'The evaluator gives no metric that Braise can rank models by. Name yours in "retrain.metric", and set "retrain.direction" to higher or lower.',
  );
}
