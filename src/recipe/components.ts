import { BraiseError } from '../base/errors.js';
import { inputKeyIn } from '../config/input-id.js';
import { OUTPUT_KEYS } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame, Session } from '../data/dataframe.js';
import { evaluateModel } from '../evaluation/evaluation.js';
import type { Metric } from '../evaluation/metric.js';
import { splitByConfig } from '../evaluation/splits.js';
import type { ParamMap } from '../ml/param-map.js';
import type { Pipeline } from '../ml/pipeline.js';
import type { Awaitable, Model } from '../ml/stage.js';

export function inputDatasetId(config: ConfigProperties): string {
  return config.require(inputKeyIn(config));
}

export function outputDatasetId(config: ConfigProperties): string {
  const key = OUTPUT_KEYS[config.task];
  if (!key) throw new BraiseError(`The ${config.task} task saves no dataset.`);
  return config.require(key);
}

/**
 * Gives a task its data. The inherited `load` reads the task's dataset ID, which `--data` sets.
 * In any loader, `session.read` of that ID takes its options from the config: `dateFormat`, `tenantId`, `timeframe`, `read.*`.
 */
export abstract class DataLoader {
  /**
   * Gives the task's rows.
   *
   * @throws BraiseError from the inherited one, if the config names no dataset for the task.
   */
  load(config: ConfigProperties, session: Session): Awaitable<DataFrame> {
    return session.read(inputDatasetId(config));
  }

  /** Text that changes whenever the data does. With one, an unchanged load is skipped; without, it always runs. */
  fingerprint?(config: ConfigProperties, session: Session): Awaitable<string>;
}

/**
 * Reshapes the whole dataset, before any split or partition, so windows and joins see every row.
 *
 * @example
 * ```ts
 * import { DatasetTransformer, defineRecipe, type ConfigProperties, type DataFrame } from 'braise';
 *
 * class LastWeeksSales extends DatasetTransformer {
 *   transform(config: ConfigProperties, sales: DataFrame): DataFrame {
 *     return sales.withColumn('lastWeek', 'lag(sales) over (partition by store order by date)');
 *   }
 * }
 *
 * export default defineRecipe({ name: 'sales', transformer: new LastWeeksSales() });
 * ```
 */
export abstract class DatasetTransformer {
  /**
   * Gives the reshaped rows. It sees the test rows too, so anything that learns from the data belongs in a pipeline.
   */
  abstract transform(config: ConfigProperties, dataset: DataFrame): Awaitable<DataFrame>;
}

/** Makes the stages that are fitted on the training part, and that the model keeps. */
export abstract class FeaturePipelineFactory {
  /** Gives the feature stages, not yet fitted. The training pipeline gets their output. */
  abstract createPipeline(config: ConfigProperties): Awaitable<Pipeline>;
  /** Overrides of the stages' parameters. It is called in training, and again whenever the model is applied. */
  getParamMap?(config: ConfigProperties, session: Session): Awaitable<ParamMap | undefined | null>;
}

/**
 * Says how to learn: with a pipeline from `apply`, or with `train` and `score` for any other algorithm.
 *
 * @example
 * ```ts
 * import { GBTRegressor, Pipeline, PipelineFactory, VectorAssembler, defineRecipe, type ConfigProperties } from 'braise';
 *
 * class PricePipeline extends PipelineFactory {
 *   override apply(config: ConfigProperties): Pipeline {
 *     return new Pipeline([
 *       new VectorAssembler({ inputCols: ['area', 'rooms'] }),
 *       new GBTRegressor({ labelCol: 'price', maxIter: config.number('trees', 100) }),
 *     ]);
 *   }
 * }
 *
 * export default defineRecipe({ name: 'prices', pipeline: new PricePipeline() });
 * ```
 */
export abstract class PipelineFactory<Trained = unknown> {
  /** Gives the pipeline, not yet fitted. Braise fits it on the training rows, and stores the model. */
  apply?(config: ConfigProperties): Awaitable<Pipeline>;
  /** Overrides of the stages' parameters. It is called in training, and again whenever the model is applied. */
  getParamMap?(config: ConfigProperties, session: Session): Awaitable<ParamMap | undefined | null>;
  /** Gives a fitted pipeline, or any JSON value (typed arrays allowed). */
  train?(config: ConfigProperties, dataFrame: DataFrame): Awaitable<Trained>;
  /** Runs on each partition. If Braise finds that it looks across rows, it gets all of them at once. */
  score?(config: ConfigProperties, dataFrame: DataFrame, model: Trained): Awaitable<DataFrame>;
}

/** Splits the data and judges the model. Override either method, or both. */
export abstract class MLEvaluator {
  /** Gives `[train, test]`. The inherited one follows `evaluation.split` and `evaluation.trainRatio`. */
  split(config: ConfigProperties, data: DataFrame): Awaitable<DataFrame[]> {
    return splitByConfig(config, data);
  }

  /** The inherited one gives the metrics that suit the model, or those in `evaluation.metrics`. */
  evaluate(config: ConfigProperties, model: Model, data: DataFrame): Awaitable<Metric[]> {
    return evaluateModel(config, model, data);
  }
}

/** Saves a task's result, once, with all its rows. The inherited `save` writes the dataset ID that `--out` sets. */
export abstract class DataSaver {
  /**
   * Writes the rows. A failed attempt may be retried, so make a second call harmless.
   *
   * @throws BraiseError from the inherited one, if the config names no dataset to write.
   */
  save(config: ConfigProperties, dataFrame: DataFrame): Awaitable<void> {
    return dataFrame.write(outputDatasetId(config));
  }
}
