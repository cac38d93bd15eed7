// A table that records when its rows happened is tested on the newest, unless something says otherwise.
import { TIME_KEY } from '../../config/keys.js';
import type { ConfigProperties } from '../../config/properties.js';
import { planOrNone } from '../../config/resampling.js';
import { setting } from '../../config/settings.js';
import type { ConfigLayers, ConfigValues } from '../../contracts/values.js';
import type { DataFrame } from '../../data/dataframe.js';
import { findField } from '../../data/field.js';
import { findTimeColumn } from '../../model/time-column.js';
import { usesDefault } from '../../recipe/run-evaluator.js';
import type { ModelVersion } from '../../registry/model-version.js';
import type { PlanScope } from '../kind.js';

function leavesTimeOpen(config: ConfigProperties): boolean {
  const way = setting(config, 'evaluation.split');
  return way === 'time' ? !setting(config, TIME_KEY) : !way && planOrNone(config)?.by === 'random';
}

/** The settings for a training that goes on from no live model. */
export async function inferFromTable(config: ConfigProperties, data: DataFrame): Promise<ConfigValues | undefined> {
  const column = leavesTimeOpen(config) ? await findTimeColumn(data) : undefined;
  return column ? { [TIME_KEY]: column } : undefined;
}

/** A challenger is split as the `live` version was, so that the two can be compared. */
export async function inferSplit(
  { recipe, config, store }: PlanScope,
  data: DataFrame,
  live?: ModelVersion,
): Promise<ConfigValues | undefined> {
  if (!usesDefault(recipe, 'split') || !leavesTimeOpen(config)) return undefined;
  const asksForTime = setting(config, 'evaluation.split') ?? setting(config, 'evaluation.gap');
  if (!live || asksForTime) return inferFromTable(config, data);
  if (live.lineage?.lastTime === undefined) return undefined;
  const { inferred } = await store.getValue<ConfigLayers>(live.objects.settings);
  const column = inferred?.[TIME_KEY];
  const kept = typeof column === 'string' ? { [TIME_KEY]: column } : undefined;
  if (kept && findField(await data.schema(), kept[TIME_KEY])) return kept;
  // An export that has lost its dates fails in the split, and does not pass for a table without any.
  return (await inferFromTable(config, data)) ?? kept;
}
