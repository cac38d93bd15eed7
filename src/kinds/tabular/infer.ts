// The settings that a training takes from its table and from the live version, where its config leaves them open.
import { keptAlgorithm } from '../../automl/live-task.js';
import { isNoCode } from '../../automl/no-code-pipeline.js';
import type { ConfigValues } from '../../contracts/values.js';
import type { DataFrame } from '../../data/dataframe.js';
import type { ModelVersion } from '../../registry/model-version.js';
import type { PlanScope } from '../kind.js';
import { inferSplit } from './default-split.js';

export async function inferSettings(
  scope: PlanScope,
  data: DataFrame,
  live?: ModelVersion,
): Promise<ConfigValues | undefined> {
  const split = await inferSplit(scope, data, live);
  const algorithm = live && isNoCode(scope.recipe) ? await keptAlgorithm(scope.config, data, live) : undefined;
  if (!algorithm) return split;
  const other = algorithm === 'regression' ? 'classification' : 'regression';
  scope.warn(
    `The label's values suggest ${other}, but this stays a ${algorithm}, as the live version is. ` +
      'To change that, run "braise train" once, and promote that version.',
  );
  return { ...split, algorithm };
}
