// A few whole numbers can be read as classes or as a count, and the gate cannot compare a model of one with a model
// of the other. So a retraining reads them as the live version did.
import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import { findField, isNumeric } from '../data/field.js';
import { METRICS, metricNamed } from '../evaluation/metrics.js';
import type { ModelVersion } from '../registry/model-version.js';
import { columnStats, sampleOf } from './column-stats.js';
import { couldBeClassCodes, sortedLabels, taskOf } from './label.js';
import { wishesIn } from './wishes.js';

type Algorithm = 'classification' | 'regression';

function algorithmOf({ metrics }: ModelVersion): Algorithm | undefined {
  return Object.keys(metrics)
    .flatMap((name) => metricNamed(name) ?? [])
    .map((name) => METRICS[name].kind)
    .find((kind) => kind === 'classification' || kind === 'regression');
}

/** The live version's task, where the label's values would now decide on the other. */
export async function keptAlgorithm(
  config: ConfigProperties,
  data: DataFrame,
  live: ModelVersion,
): Promise<Algorithm | undefined> {
  const { loss, exposureCol } = wishesIn(config);
  const label = findField(await data.schema(), config.get(LABEL_KEY) ?? '');
  const isDecided = (config.get('algorithm') ?? loss ?? exposureCol) !== undefined;
  if (isDecided || !label || !isNumeric(label)) return undefined;
  const column = data.select(label.name).dropNulls(label.name);
  const stats = await columnStats(column, column, label);
  if (!couldBeClassCodes(stats)) return undefined;
  const { classify } = taskOf(stats, await sortedLabels(await sampleOf(data, await data.count()), label));
  const algorithm = algorithmOf(live);
  return classify === (algorithm === 'classification') ? undefined : algorithm;
}
