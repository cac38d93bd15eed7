import { BraiseError } from '../base/errors.js';
import { listNames } from '../base/text.js';
import type { NumberColumn } from '../data/columns.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, namesOf } from '../data/field.js';
import type { Metric } from '../ml/evaluation/metric.js';
import { REGRESSION_METRICS, RegressionErrors } from '../ml/evaluation/regression.js';
import { requireNumeric } from '../ml/inputs.js';
import type { Model } from '../ml/stage.js';
import { LABEL_KEY } from './config-keys.js';
import type { ConfigProperties } from './config.js';
import { TrainedModel } from './trained-model.js';

export async function splitAtRandom(config: ConfigProperties, data: DataFrame): Promise<DataFrame[]> {
  const ratio = config.number('evaluation.trainRatio', 0.8);
  if (!(ratio > 0 && ratio <= 1)) {
    throw new BraiseError(`"evaluation.trainRatio" is ${ratio}. Make it more than 0 and at most 1, such as 0.8.`);
  }
  // Derived columns shift as the data grows, and would move rows from one part to the other.
  const fields = await data.schema();
  const loaded = (data.session.host.loadedColumns ?? []).filter((name) => findField(fields, name));
  const keyColumns = config.list('evaluation.idColumns', loaded.length > 0 ? loaded : namesOf(fields));
  return data.randomSplit([ratio, 1 - ratio], config.number('evaluation.seed', 0), keyColumns);
}

export function wantedMetrics(config: ConfigProperties): string[] {
  const wanted = config.list('evaluation.metrics', [...REGRESSION_METRICS]).map((name) => name.toUpperCase());
  const unknown = wanted.filter((name) => !(REGRESSION_METRICS as readonly string[]).includes(name));
  if (unknown.length === 0) return wanted;
  throw new BraiseError(
    `"evaluation.metrics" has ${listNames(unknown)}. Choose from ${REGRESSION_METRICS.join(', ')}.`,
  );
}

export async function evaluateRegression(config: ConfigProperties, model: Model, data: DataFrame): Promise<Metric[]> {
  const wanted = wantedMetrics(config);
  const learner = model instanceof TrainedModel ? model.learnerColumns : {};
  const label = config.string(LABEL_KEY, learner.labelCol);
  const scored = await model.transform(data);
  const fields = await scored.schema();
  const fallback = findField(fields, 'prediction') ? 'prediction' : (learner.predictionCol ?? 'prediction');
  const prediction = config.string('evaluation.predictionColumn', fallback);
  const naive = wanted.includes('MASE') ? config.string('evaluation.scalingColumn', '') : '';
  const names = [label, prediction, ...(naive ? [naive] : [])];
  requireNumeric(fields, names, 'The evaluator');

  const errors = new RegressionErrors();
  for await (const { columns } of scored.columnBatches(names.map((name) => ({ name, as: 'number' })))) {
    const [labels, predictions, forecasts] = (columns as NumberColumn[]).map((column) => column.values);
    errors.add(labels, predictions, forecasts);
  }
  const metrics = errors.metrics();
  return wanted.map((name) => metrics.find((metric) => metric.name === name)!);
}
