import { BraiseError } from '../base/errors.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import { Evaluation } from '../evaluation/evaluation.js';
import type { Metric } from '../evaluation/metric.js';
import type { Model } from '../ml/stage.js';
import { MLEvaluator } from './components.js';

// Adobe's built-in evaluators. A recipe without an evaluator gets the one that suits its model.

/** MAPE, MAE, RMSE, MASE and R2. */
export class DefaultRegressionEvaluator extends MLEvaluator {
  override async evaluate(config: ConfigProperties, model: Model, data: DataFrame): Promise<Metric[]> {
    return (await Evaluation.of(config, model, data)).metrics(['regression']);
  }
}

/**
 * ACCURACY, PRECISION, RECALL, FSCORE, AUROC, LOG_LOSS, AVERAGE_PRECISION, BRIER, CONFUSION_MATRIX and ROC, about the
 * positive class.
 */
export class DefaultBinaryClassificationEvaluator extends MLEvaluator {
  override async evaluate(config: ConfigProperties, model: Model, data: DataFrame): Promise<Metric[]> {
    const evaluation = await Evaluation.of(config, model, data);
    const { outcomes } = await evaluation.outcomes('classification');
    if (outcomes.kind === 'classification' && outcomes.positive === undefined) {
      throw new BraiseError(
        `The label has ${outcomes.classes.length} classes. Use DefaultMultiClassificationEvaluator, or name one with "evaluation.positiveLabel".`,
      );
    }
    return evaluation.metrics(['classification']);
  }
}

/** The same metrics as for two classes, as means over the classes that are weighted by their rows. */
export class DefaultMultiClassificationEvaluator extends MLEvaluator {
  override async evaluate(config: ConfigProperties, model: Model, data: DataFrame): Promise<Metric[]> {
    return (await Evaluation.of(config, model, data, true)).metrics(['classification']);
  }
}

/** MEAN_AVERAGE_PRECISION, NDCG and MRR of each user's top METRIC_K items. */
export class RecommendationsEvaluator extends MLEvaluator {
  override async evaluate(config: ConfigProperties, model: Model, data: DataFrame): Promise<Metric[]> {
    return (await Evaluation.of(config, model, data)).metrics(['ranking']);
  }
}
