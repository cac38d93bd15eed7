import { BraiseError } from '../base/errors.js';
import { INPUT_KEYS, OUTPUT_KEYS } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Session } from '../data/session.js';
import { evaluateModel } from '../evaluation/evaluation.js';
import type { Metric } from '../evaluation/metric.js';
import { splitByConfig } from '../evaluation/splitting.js';
import type { ParamMap } from '../ml/param-map.js';
import type { Pipeline } from '../ml/pipeline.js';
import type { Awaitable, Model } from '../ml/stage.js';

export function inputDatasetId(config: ConfigProperties): string {
  const key = INPUT_KEYS[config.task];
  return config.require(config.get(key) === undefined && config.get('datasetId') ? 'datasetId' : key);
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
  load(config: ConfigProperties, session: Session): Awaitable<DataFrame> {
    return session.read(inputDatasetId(config));
  }

  /** Text that changes whenever the data does. With one, an unchanged load is skipped; without, it always runs. */
  fingerprint?(config: ConfigProperties, session: Session): Awaitable<string>;
}

/** Reshapes the whole dataset, before any split or partition, so windows and joins see every row. */
export abstract class DatasetTransformer {
  abstract transform(config: ConfigProperties, dataset: DataFrame): Awaitable<DataFrame>;
}

/** Makes the stages that are fitted on the training part, and that the model keeps. */
export abstract class FeaturePipelineFactory {
  abstract createPipeline(config: ConfigProperties): Awaitable<Pipeline>;
  getParamMap?(config: ConfigProperties, session: Session): Awaitable<ParamMap | undefined | null>;
}

/** Says how to learn: with a pipeline from `apply`, or with `train` and `score` for any other algorithm. */
export abstract class PipelineFactory<Trained = unknown> {
  apply?(config: ConfigProperties): Awaitable<Pipeline>;
  getParamMap?(config: ConfigProperties, session: Session): Awaitable<ParamMap | undefined | null>;
  /** Gives a fitted pipeline, or any JSON value (typed arrays allowed). */
  train?(config: ConfigProperties, dataFrame: DataFrame): Awaitable<Trained>;
  /** Runs on each partition, so a row's result must not depend on other rows. */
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
  save(config: ConfigProperties, dataFrame: DataFrame): Awaitable<void> {
    return dataFrame.write(outputDatasetId(config));
  }
}
