import { BraiseError } from '../base/errors.js';
import { once } from '../base/once.js';
import type { DataFrame, Timeline } from '../data/dataframe.js';
import { takeRows } from '../data/row-matching.js';
import { Evaluation } from '../evaluation/evaluation.js';
import { UndefinedMetric, type Metric } from '../evaluation/metric.js';
import { METRICS, metricNamed } from '../evaluation/metrics.js';
import type { TestPredictions } from '../evaluation/read-outcomes.js';
import { baselineMetrics, scalarMetrics } from '../evaluation/scalars.js';
import type { TrainedModel } from '../ml/trained-model.js';
import type { Scope } from '../model/saved-model.js';
import { runEvaluator, usesDefault } from '../recipe/run-evaluator.js';
import { isOutsideFault } from '../store/documents.js';
import { modelScoreOf, type ModelScore } from '../evaluation/bootstrap.js';
import type { GateMetric } from './metrics.js';

function orUndefined(error: unknown): UndefinedMetric {
  if (error instanceof BraiseError && !isOutsideFault(error))
    return new UndefinedMetric(error.message.split(/\.(\s|$)/)[0].replace(/^The/, 'the'));
  throw error;
}

/** A model on some rows. It runs its own code, but the present recipe's evaluator judges it, so that metrics compare. */
export class ModelUnderTest {
  constructor(
    private readonly context: Scope,
    readonly model: TrainedModel,
    readonly data: DataFrame,
    readonly timeline: Timeline | undefined,
  ) {}

  /** The same model on other rows. */
  on(data: DataFrame): ModelUnderTest {
    return new ModelUnderTest(this.context, this.model, data, this.timeline);
  }

  /** Another model on the same rows. */
  of(model: TrainedModel): ModelUnderTest {
    return new ModelUnderTest(this.context, model, this.data, this.timeline);
  }

  private readonly evaluation = once(() =>
    Evaluation.of(this.context.config, this.model, this.data.withProvenance({ timeline: this.timeline })),
  );

  private evaluate(data: DataFrame): Promise<Metric[]> {
    return runEvaluator(
      this.context.recipe,
      this.context.config,
      this.model,
      data.withProvenance({ timeline: this.timeline }),
    );
  }

  private readonly metrics = once(async () =>
    usesDefault(this.context.recipe, 'evaluate') ? (await this.evaluation()).metrics() : this.evaluate(this.data),
  );

  async label(): Promise<string> {
    return (await this.evaluation()).label;
  }

  async scalars(): Promise<Record<string, number | null>> {
    return scalarMetrics(await this.metrics());
  }

  async baseline(): Promise<Record<string, number | null> | undefined> {
    return baselineMetrics(await this.metrics());
  }

  /** Its labels and predictions, where Braise can tell which columns those are. */
  async predictions(kind?: TestPredictions['outcomes']['kind']): Promise<TestPredictions | UndefinedMetric> {
    const evaluation = await this.evaluation();
    try {
      return await evaluation.outcomes(kind);
    } catch (error) {
      return orUndefined(error);
    }
  }

  async score({ name, builtIn }: GateMetric): Promise<ModelScore | UndefinedMetric> {
    const predictions = builtIn && (await this.predictions(METRICS[builtIn].kind));
    const known =
      predictions &&
      (predictions instanceof UndefinedMetric ? predictions : modelScoreOf(builtIn, predictions.outcomes));
    const isIt = (metric: Metric): boolean =>
      metric.name === name || (!!builtIn && metricNamed(metric.name) === builtIn);
    const valueIn = (metrics: Metric[]): number | null =>
      Object.values(scalarMetrics(metrics.filter(isIt))).at(0) ?? null;
    const given = usesDefault(this.context.recipe, 'evaluate') ? undefined : (await this.metrics()).find(isIt);
    if (!given) return known ?? new UndefinedMetric('the evaluator does not give it');
    const value = valueIn([given]);
    if (value === null) return new UndefinedMetric(given.reason ?? 'the evaluator gives no number for it');
    // Where the evaluator's metric is the built-in one, resamples need not go through it.
    if (known && !(known instanceof UndefinedMetric) && Math.abs(known.value - value) <= 1e-9 * Math.abs(value))
      return known;
    const on = async (rows: Int32Array): Promise<number | null> =>
      valueIn(await this.evaluate(takeRows(this.data, rows)));
    return { value, entries: await this.data.count(), isSlow: true, on };
  }
}
