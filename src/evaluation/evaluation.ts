import { BraiseError } from '../base/errors.js';
import { remembered } from '../base/maps.js';
import { listNames, shorten } from '../base/text.js';
import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import type { DataFrame, Timeline } from '../data/dataframe.js';
import { findField, kindOf, type Field } from '../data/field.js';
import { fromOwnWords } from '../data/truth-words.js';
import { KMeansModel } from '../ml/clustering/k-means.js';
import { requireNumeric } from '../ml/inputs.js';
import { learnerOf, type Learner } from '../ml/learner.js';
import { ClassificationModel } from '../ml/supervised.js';
import { PipelineModel } from '../ml/pipeline.js';
import { ALSModel } from '../ml/recommendation/als.js';
import type { Model } from '../ml/stage.js';
import { parseThreshold, type Costs } from '../ml/thresholds.js';
import { TrainedModel } from '../ml/trained-model.js';
import { readNumbers } from '../ml/whole-columns.js';
import type { Metric } from './metric.js';
import { METRICS, METRIC_NAMES, computeMetric, metricNamed, usualMetrics, type MetricName } from './metrics.js';
import { countRows, type MetricKind } from './outcomes.js';
import * as read from './read-outcomes.js';

const COSTS_KEY = 'evaluation.costs';

/** The metrics that the config asks for. None means all that suit the model. */
export function wantedMetrics(config: ConfigProperties): MetricName[] {
  const wanted = setting(config, 'evaluation.metrics');
  const unknown = wanted.filter((name) => !metricNamed(name));
  if (unknown.length === 0) return wanted.flatMap((name) => metricNamed(name) ?? []);
  throw new BraiseError(`"evaluation.metrics" has ${listNames(unknown)}. Choose from ${METRIC_NAMES.join(', ')}.`);
}

function costsIn(config: ConfigProperties): Costs | undefined {
  const text = setting(config, COSTS_KEY);
  if (text === undefined) return undefined;
  const rule = parseThreshold(`costs:${text}`);
  if (rule?.by === 'costs') return { falseAlarm: rule.falseAlarm, miss: rule.miss };
  throw new BraiseError(
    `"${COSTS_KEY}" is "${shorten(text, 80)}". Give the costs of a false alarm and of a miss, such as 1:5.`,
  );
}

const WEIGHT_KEY = 'evaluation.weightColumn';

function learnerIn(model: Model): Learner | undefined {
  return learnerOf(model instanceof TrainedModel || model instanceof PipelineModel ? model.stages : [model]);
}

export const weightColumnOf = (model: Model): string | undefined => learnerIn(model)?.traits.weightCol;

/** A config under which any model is judged with the weights and costs that this one is, so that their metrics compare. */
export function weighingAs(config: ConfigProperties, model: Model): ConfigProperties {
  const learner = learnerIn(model);
  const thresholdCosts =
    learner instanceof ClassificationModel ? (learner as ClassificationModel).params.decision?.costs : undefined;
  const costs = costsIn(config) ?? thresholdCosts;
  return config.with({
    [WEIGHT_KEY]: config.get(WEIGHT_KEY) ?? weightColumnOf(model) ?? '',
    ...(costs && { [COSTS_KEY]: `${costs.falseAlarm}:${costs.miss}` }),
  });
}

/** A model's results on test rows, from which any metric that suits it can be computed. */
export class Evaluation {
  private readonly byKind = new Map<MetricKind, Promise<read.TestPredictions>>();
  private readonly plainByKind = new Map<MetricKind, Promise<read.TestPredictions>>();

  private constructor(
    private readonly config: ConfigProperties,
    private readonly learner: Learner | undefined,
    private readonly scored: DataFrame,
    private readonly fields: Field[],
    private readonly given: Field[],
    private readonly average: boolean,
    /** Set where the rows were split by time. */
    readonly timeline: Timeline | undefined,
  ) {}

  /** With `average`, even two classes get means over the classes. */
  static async of(config: ConfigProperties, model: Model, data: DataFrame, average = false): Promise<Evaluation> {
    const scored = await model.transform(data);
    const fields = await scored.schema();
    const { timeline } = data.session.provenance;
    return new Evaluation(config, learnerIn(model), scored, fields, await data.schema(), average, timeline);
  }

  get label(): string {
    return this.config.string(LABEL_KEY, this.learner?.traits.labelCol);
  }

  get prediction(): string {
    // A stage after the learner may turn its output into the real prediction.
    const made = findField(this.fields, 'prediction') && !findField(this.given, 'prediction');
    return this.config.string(
      'evaluation.predictionColumn',
      made ? 'prediction' : (this.learner?.traits.predictionCol ?? 'prediction'),
    );
  }

  /** Where the learner says which column has each class's probability. */
  get probabilityCols(): string[] | undefined {
    return this.direct instanceof ClassificationModel ? this.direct.probabilityCols : undefined;
  }

  /** What the model is for, the main kind first. */
  get kinds(): MetricKind[] {
    const { learner, fields } = this;
    if (learner?.traits.outcomes.length) return learner.traits.outcomes;
    const algorithm = setting(this.config, 'algorithm')?.toLowerCase();
    if (algorithm === 'regression' || algorithm === 'classification') return [algorithm];
    const label = findField(fields, this.label);
    const hasProbabilities = fields.some(({ name }) => /^probability(_|$)/.test(name) && !findField(this.given, name));
    return [
      hasProbabilities || (label && ['text', 'boolean'].includes(kindOf(label))) ? 'classification' : 'regression',
    ];
  }

  /** The learner's own knowledge of the label holds only if it learned the very column that is judged. */
  private get direct(): Learner | undefined {
    const learned = this.learner?.traits.labelCol;
    return learned !== undefined && findField(this.fields, learned) === findField(this.fields, this.label)
      ? this.learner
      : undefined;
  }

  private readRanking(): Promise<read.TestPredictions> {
    const { config, learner, scored, label } = this;
    const k = setting(config, 'evaluation.k');
    const liked = setting(config, 'evaluation.likedRating');
    return learner instanceof ALSModel
      ? read.readRecommendations(scored, learner, { user: learner.params.userCol, label, k, liked })
      : read.readRankedRows(scored, this.prediction, {
          user: config.require('evaluation.userColumn'),
          label,
          k,
          liked,
        });
  }

  private read(kind: MetricKind): Promise<read.TestPredictions> {
    const { config, learner, scored, average } = this;
    if (learner instanceof KMeansModel && kind === 'clustering') return read.readClusters(scored, learner);
    const isRegressor = learner?.traits.outcomes.length === 1 && learner.traits.outcomes[0] === 'regression';
    if (kind === 'clustering' || (kind === 'classification' && isRegressor)) {
      throw new BraiseError(
        `The model is for ${this.kinds[0]}, so ${kind} metrics do not apply. Change "evaluation.metrics" or the evaluator.`,
      );
    }
    if (kind === 'ranking') return this.readRanking();
    const { label, prediction, direct } = this;
    if (kind === 'classification') {
      const model = direct instanceof ClassificationModel ? (direct as ClassificationModel) : undefined;
      const named = setting(config, 'evaluation.positiveLabel');
      return read.readClassification(scored, {
        label,
        prediction,
        model,
        average,
        costs: costsIn(config) ?? model?.params.decision?.costs,
        timeline: this.timeline,
        positive:
          (named && fromOwnWords(named, model?.params.label)) ??
          model?.params.classes[model.params.decision?.positive ?? -1],
      });
    }
    const wanted = wantedMetrics(config);
    const naive =
      wanted.length === 0 || wanted.includes('MASE') ? (setting(config, 'evaluation.scalingColumn') ?? '') : '';
    return read.readRegression(scored, {
      label,
      prediction,
      naive,
      labelMean: direct?.traits.labelMean,
      variancePower: direct?.traits.variancePower,
      exposure: direct?.traits.exposureCol,
      timeline: this.timeline,
    });
  }

  /** A row without a weight above 0 is left out, as it is in training. */
  private async weighed(predictions: read.TestPredictions): Promise<read.TestPredictions> {
    const { outcomes, baseline } = predictions;
    const named = this.config.get(WEIGHT_KEY);
    const trainedWith = this.learner?.traits.weightCol;
    const name = named ?? (trainedWith && findField(this.fields, trainedWith)?.name);
    if (!name || !('predictions' in outcomes)) return predictions;
    requireNumeric(this.fields, [name], `The evaluator's ${WEIGHT_KEY}`);
    const [weights] = await readNumbers(this.scored, [name]);
    const labels = outcomes.labels.map((label, row) => (weights[row] > 0 && weights[row] < Infinity ? label : NaN));
    return {
      outcomes: { ...outcomes, labels, weights },
      baseline: baseline && { ...(baseline as typeof outcomes), labels, weights },
    };
  }

  /** As `outcomes`, with each row counted once. */
  unweighted(kind: MetricKind = this.kinds[0]): Promise<read.TestPredictions> {
    return remembered(this.plainByKind, kind, () => this.read(kind));
  }

  /** The model's outcomes and the naive baseline's, with one entry for each test row (for ranking, each user). */
  outcomes(kind: MetricKind = this.kinds[0]): Promise<read.TestPredictions> {
    return remembered(this.byKind, kind, async () => this.weighed(await this.unweighted(kind)));
  }

  /** The classes of test rows that the model never saw, and the number of those rows. */
  async unseenClasses(): Promise<{ classes: string[]; rows: number }> {
    const { direct } = this;
    const outcomes = direct instanceof ClassificationModel ? (await this.outcomes()).outcomes : undefined;
    if (outcomes?.kind !== 'classification') return { classes: [], rows: 0 };
    const known = (direct as ClassificationModel).params.classes.length;
    return { classes: outcomes.classes.slice(known), rows: countRows(outcomes.labels, (label) => label >= known) };
  }

  async metric(name: MetricName): Promise<Metric> {
    const { outcomes, baseline } = await this.outcomes(METRICS[name].kind);
    const metric = computeMetric(name, outcomes);
    return baseline && METRICS[name].better
      ? { ...metric, baseline: computeMetric(name, baseline).value as number | null }
      : metric;
  }

  /** Those that the config asks for, or else all of `kinds`. */
  async metrics(kinds?: MetricKind[]): Promise<Metric[]> {
    const wanted = wantedMetrics(this.config);
    const usual: MetricName[] = [];
    if (wanted.length === 0)
      for (const kind of kinds ?? this.kinds) usual.push(...usualMetrics((await this.outcomes(kind)).outcomes));
    const names = wanted.length > 0 ? wanted : METRIC_NAMES.filter((name) => usual.includes(name));
    const metrics: Metric[] = [];
    for (const name of names) metrics.push(await this.metric(name));
    return metrics;
  }
}

export async function evaluateModel(config: ConfigProperties, model: Model, data: DataFrame): Promise<Metric[]> {
  return (await Evaluation.of(config, model, data)).metrics();
}
