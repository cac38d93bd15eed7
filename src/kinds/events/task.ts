// What a run's config asks to have predicted from a log of events.
import { isNoCode } from '../../automl/no-code-pipeline.js';
import { UsageError } from '../../base/errors.js';
import { plural } from '../../base/text.js';
import { AS_OF, ENTITY_KEY } from '../../config/event-settings.js';
import { FEATURES_PREFIX, LABEL_KEY, WITH_PREFIX } from '../../config/keys.js';
import type { ConfigProperties } from '../../config/properties.js';
import type { Interval } from '../../config/setting-types.js';
import { setting } from '../../config/settings.js';
import { isSameName } from '../../data/field.js';
import type { Recipe } from '../../recipe/recipe.js';

export interface EventsTask {
  entity: string;
  time: string;
  horizon: Interval;
  active: Interval;
  /** An SQL aggregate. */
  label: string;
  keepsCopies: boolean;
  /** The user's features: an SQL aggregate for each name. */
  features: [name: string, aggregate: string][];
  excluded: string[];
}

const DEFINING_KEYS = [ENTITY_KEY, 'events.timeColumn', 'events.horizon'];
/** Any other way to split would let the model learn from its own future. */
const SPLIT_KEYS = ['timeColumn', 'groupColumn', 'stratifyColumn', 'idColumns', 'gap', 'split'].map(
  (name) => `evaluation.${name}`,
);

export function requireEventsTask(config: ConfigProperties): EventsTask {
  const entity = setting(config, ENTITY_KEY);
  const time = setting(config, 'events.timeColumn');
  const horizon = setting(config, 'events.horizon');
  const label = config.get(LABEL_KEY)?.trim();
  if (!entity || !time || !horizon || !label)
    throw new UsageError(
      `A model of events needs all of --entity, --time, --horizon and --label, as in --entity customer --time date --horizon 90d --label 'count(*) = 0'. ` +
        "A forecast's --horizon is a number of periods, without a unit.",
    );
  if (isSameName(entity, AS_OF))
    throw new UsageError(`The entity's column cannot be ${AS_OF}, which holds the cut-off. Rename it.`);
  return {
    entity,
    time,
    horizon,
    active: setting(config, 'events.active'),
    label,
    keepsCopies: setting(config, 'events.keepCopies'),
    features: config.keysUnder(FEATURES_PREFIX).map((key) => [key.slice(FEATURES_PREFIX.length), config.require(key)]),
    excluded: setting(config, 'exclude'),
  };
}

export function asksForEvents(recipe: Recipe, config: ConfigProperties): boolean {
  if (!DEFINING_KEYS.some((key) => config.get(key)) && config.keysUnder(WITH_PREFIX).length === 0) return false;
  requireEventsTask(config);
  if (!isNoCode(recipe) || recipe.evaluator?.split)
    throw new UsageError(
      "A model of events lays out its own pipeline and split. Take the recipe's out, and add features under events.features.",
    );
  const key = SPLIT_KEYS.find((each) => config.get(each));
  if (key) throw new UsageError(`A model of events is tested on its latest cut-offs. Leave out the setting "${key}".`);
  return true;
}

export function intervalSql({ count, unit }: Interval, times = 1): string {
  return `interval ${count * times} ${unit}`;
}

/** As it follows "the last" or "the next". */
export function intervalWords({ count, unit }: Interval): string {
  return count === 1 ? unit : plural(count, unit);
}

/** The name of the cases' label column. It has the horizon, since models with different ones answer different questions. */
export function labelName({ label, horizon }: EventsTask): string {
  return `${label.replace(/\s+/g, ' ')} in the next ${intervalWords(horizon)}`;
}
