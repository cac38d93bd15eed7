// A column that is gone tomorrow would leave a model that cannot score. So a column that adds little has to come twice.
import { setting } from '../../config/settings.js';
import { findField, type Field } from '../../data/field.js';
import type { ModelVersion } from '../../registry/model-version.js';
import { Registry } from '../../registry/registry.js';
import type { Check } from '../check.js';
import type { ChallengerFacts } from '../gate-facts.js';

/** A column is worth the risk if the metric is worse by this fraction without it, or by `retrain.margin` if that is more. */
const LEAST_GAIN = 0.02;

/** Those of these loaded columns that neither the champion's table nor the one before the challenger's had. */
async function neverLoadedBefore({ store, champion }: ChallengerFacts, columns: string[]): Promise<string[]> {
  const schemaOf = ({ objects }: ModelVersion): Promise<Field[]> => store.getValue<Field[]>(objects.schema);
  const championHad = await schemaOf(champion);
  const added = columns.filter((name) => !findField(championHad, name));
  if (added.length === 0) return [];
  // The newest version is the challenger itself.
  const previous = (await new Registry(store).latest(champion.name, 2)).at(1);
  const previousHad = previous ? await schemaOf(previous) : championHad;
  return added.filter((name) => !findField(previousHad, name));
}

export const newColumn: Check = {
  name: 'new column',
  holds: {
    when: 'it needs a column that no recent table had, and gains little from it',
    isUnsettled: true,
    waivedBy: ['recipeChanged'],
  },
  async winner(facts) {
    const { columns, metric, value, config } = facts;
    if (!columns) return undefined;
    const read = columns.usage.reads.filter((name) => findField(columns.loaded, name));
    for (const column of await neverLoadedBefore(facts, read)) {
      const without = await columns.valueWithout(column);
      if (without === undefined) continue;
      const gain = (metric.higherIsBetter ? value - without : without - value) / Math.abs(value);
      if (gain < Math.max(LEAST_GAIN, setting(config, 'retrain.margin')))
        return {
          hold: `it needs the new column "${column}", and gains little from it. It can pass once a second retraining has that column`,
        };
    }
    return undefined;
  },
};
