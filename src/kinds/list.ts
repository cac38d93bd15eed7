// The only place that tells the kinds of model apart.
import type { Check } from '../checks/check.js';
import { CHECKS } from '../checks/list.js';
import type { ConfigProperties } from '../config/properties.js';
import type { Recipe } from '../recipe/recipe.js';
import type { ModelVersion } from '../registry/model-version.js';
import { events } from './events/kind.js';
import { forecast } from './forecast/kind.js';
import type { ModelKind } from './kind.js';
import { tabular } from './tabular/kind.js';

/** The last one takes whatever the others do not. */
export const KINDS: ModelKind[] = [events, forecast, tabular];

export function kindOfVersion(version: ModelVersion): ModelKind {
  return KINDS.find((kind) => kind.hasMade(version)) ?? tabular;
}

/** The kind that a training run makes. */
export function kindToTrain(recipe: Recipe, config: ConfigProperties): ModelKind {
  return KINDS.find((kind) => kind.isAskedFor(recipe, config)) ?? tabular;
}

/** The checks that all kinds get, and those of each. */
export const BUILT_IN_CHECKS: Check[] = [...CHECKS, ...KINDS.flatMap(({ checks }) => checks)];
