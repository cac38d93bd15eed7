import type { ConfigProperties } from '../config/properties.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Awaitable } from '../ml/stage.js';

/**
 * A rule about a recipe's data.
 *
 * @example
 * ```ts
 * import type { Check } from 'braise';
 *
 * const everyStore: Check = {
 *   name: 'every store',
 *   holds: true,
 *   run: async (config, data) => ((await data.groupBy('store').agg('count(*)').count()) < 45 ? ['A store has no rows.'] : []),
 * };
 * ```
 */
export interface RecipeCheck {
  /** Names the check in warnings, events and `checks.stopOn`. */
  name: string;
  /** If true, a finding keeps the new version from going live, and stops a scoring run. Otherwise it only warns. */
  holds?: boolean;
  /** The one task that it is for. The default is both. */
  when?: 'train' | 'score';
  /** Gives a message for each fault. `data` is what the transformer made of the `loaded` rows. */
  run(config: ConfigProperties, data: DataFrame, tables: { loaded: DataFrame }): Awaitable<string[]>;
}
