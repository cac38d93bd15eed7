// A first model has no champion to face, so it has to show that it has learned something.
import type { DataFrame } from '../data/dataframe.js';
import { BY_CHANCE, agreementOf, standardErrorsAbove } from '../evaluation/agreement.js';
import { measureGain, modelScoreOf, type ModelScore } from '../evaluation/bootstrap.js';
import { clustersOf } from '../evaluation/clusters.js';
import { UndefinedMetric } from '../evaluation/metric.js';
import { DEVIANCES, METRICS } from '../evaluation/metrics.js';
import { readNumbers } from '../ml/whole-columns.js';
import { baselineMetric, bestConstant, gateMetric, isBestAtMean, type GateMetric } from './metrics.js';
import type { ModelUnderTest } from './model-under-test.js';
import { held } from './scope.js';
import { judgeAgainstBaseline, type Comparison, type Contest } from './verdict.js';

/** Above the usual two, since rows that lie close in time are not independent. */
const BEYOND_CHANCE = 3;

export async function contest(
  metric: GateMetric,
  challenger: ModelScore,
  rival: ModelScore,
  ids: Int32Array | undefined,
): Promise<Contest> {
  // A ranking's entries are users, who are independent as they are.
  const clusters = ids?.length === challenger.entries ? clustersOf(ids) : undefined;
  const gain = await measureGain(challenger, rival, metric.higherIsBetter, clusters);
  return { metric: metric.name, rows: challenger.entries, challenger: challenger.value, rival: rival.value, gain };
}

/** The baseline is a constant, or a constant rate, taken from the `learned` rows. Clusters have none. */
export async function againstBaseline(
  challenger: ModelUnderTest,
  wanted: GateMetric,
  ids: Int32Array | undefined,
  learned: DataFrame,
): Promise<Comparison | undefined> {
  const predictions = await challenger.predictions();
  if (predictions instanceof UndefinedMetric)
    return held(
      `it has no naive baseline, as ${predictions.reason}; name the label with --label, or set retrain.baseline=false`,
      'blocked',
    );
  const { outcomes } = predictions;
  let { baseline } = predictions;
  if (!baseline) return undefined;
  const fits = wanted.builtIn && METRICS[wanted.builtIn].kind === outcomes.kind;
  const name = baselineMetric(fits ? wanted.builtIn : undefined, outcomes);
  // At random, the evaluator's baseline is the training rows' mean already, with their weights.
  if (baseline.kind === 'regression' && !baseline.exposures && (!isBestAtMean(name) || challenger.timeline)) {
    const [labels] = await readNumbers(learned, [await challenger.label()]);
    baseline = { ...baseline, predictions: baseline.predictions.slice().fill(bestConstant(name, labels)) };
  }
  const score = modelScoreOf(name, outcomes);
  const rival = modelScoreOf(name, baseline);
  if (score instanceof UndefinedMetric) return held(`its ${name} is undefined, as ${score.reason}`);
  if (rival instanceof UndefinedMetric) return held(`the naive baseline's ${name} is undefined, as ${rival.reason}`);
  const result = await contest(gateMetric(name, undefined, false), score, rival, ids);
  const verdict = { ...judgeAgainstBaseline(result), baseline: result };

  // By time, a change of level in the test rows can hide all that a model has learned. Its refit learns that level.
  // Probabilities that lose to the classes' shares are more often just too sure.
  // In counts and amounts, chance is most of any error, and a few large ones hide a gain.
  const mayBeHidden = challenger.timeline
    ? outcomes.kind === 'regression' || result.gain.value > 0
    : DEVIANCES.includes(name) && result.gain.high > 0;
  const agreement = !verdict.passed && mayBeHidden ? agreementOf(outcomes) : undefined;
  if (!agreement || standardErrorsAbove(agreement, BY_CHANCE) < BEYOND_CHANCE) return verdict;
  const ranks = `it ranks them better than chance, with a correlation of ${agreement.correlation.toFixed(2)}`;
  return { ...verdict, passed: true, because: `${verdict.because}, but ${ranks}` };
}
