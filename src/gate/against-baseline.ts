import { UndefinedMetric } from '../evaluation/metric.js';
import { METRICS } from '../evaluation/metrics.js';
import { measureGain, modelScoreOf, type ModelScore } from '../evaluation/bootstrap.js';
import { clustersOf } from '../evaluation/clusters.js';
import { baselineFor, gateMetric, type GateMetric } from './metrics.js';
import type { ModelUnderTest } from './model-under-test.js';
import { held } from './scope.js';
import { judgeAgainstBaseline, type Comparison, type Contest } from './verdict.js';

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

/** With `constant`, the baseline is one value for all rows, even by time. Clusters have no baseline. */
export async function againstBaseline(
  challenger: ModelUnderTest,
  wanted: GateMetric,
  ids: Int32Array | undefined,
  constant = false,
): Promise<Comparison | undefined> {
  const predictions = await challenger.predictions();
  if (predictions instanceof UndefinedMetric)
    return held(
      `it has no naive baseline, as ${predictions.reason}; name the label with --label, or set retrain.baseline=false`,
      'blocked',
    );
  const { outcomes, baseline } = predictions;
  if (!baseline) return undefined;
  const fits = wanted.builtIn && METRICS[wanted.builtIn].kind === outcomes.kind;
  const [name, naive] = baselineFor(fits ? wanted.builtIn : undefined, { outcomes, baseline }, constant);
  const score = modelScoreOf(name, outcomes);
  const rival = modelScoreOf(name, naive);
  if (score instanceof UndefinedMetric) return held(`its ${name} is undefined, as ${score.reason}`);
  if (rival instanceof UndefinedMetric) return held(`the naive baseline's ${name} is undefined, as ${rival.reason}`);
  const result = await contest(gateMetric(name, undefined, false), score, rival, ids);
  return { ...judgeAgainstBaseline(result), baseline: result };
}
