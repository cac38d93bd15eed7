import { plural } from '../base/text.js';
import { LABEL_KEY } from '../config/keys.js';
import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import type { DataFrame } from '../data/dataframe.js';
import { kindOf, requireFields } from '../data/field.js';
import { sql } from '../data/sql.js';
import { noLabelledRows } from '../ml/examples.js';
import { tell } from '../ml/messages.js';
import type { Recipe } from '../recipe/recipe.js';
import { planTable, type TablePlan } from './plan.js';
import { pipelineOf } from './stage-specs.js';

export async function labelledRows(config: ConfigProperties, data: DataFrame): Promise<DataFrame> {
  const [label] = requireFields(await data.schema(), [config.require(LABEL_KEY)], 'The label');
  const present = data.dropNulls(label.name);
  const kept = kindOf(label) === 'text' ? present.filter(sql`${sql.column(label.name)}::VARCHAR <> ''`) : present;
  const before = await data.count();
  const after = await kept.count();
  if (after === 0) throw noLabelledRows('Training', label.name, before);
  if (after < before)
    tell(data.session, 'warning', `Left out ${plural(before - after, 'row')} without a label in "${label.name}".`);
  return after < before ? kept : data;
}

export function planByConfig(config: ConfigProperties, data: DataFrame): Promise<TablePlan> {
  return planTable(data, {
    label: config.require(LABEL_KEY),
    algorithm: config.get('algorithm'),
    exclude: setting(config, 'exclude'),
  });
}

/** What `braise train` runs when it is given no recipe. It decides from the training rows alone. */
export const noCodeRecipe = {
  name: 'no-code',
  transformer: { train: { transform: labelledRows } },
  pipeline: {
    async train(config, data) {
      // Its warnings are of leaks, which the data checks give for any recipe.
      const { stages, notes } = await planByConfig(config, data);
      for (const note of notes) tell(data.session, 'note', note);
      return pipelineOf(stages).fit(data);
    },
  },
} satisfies Recipe;
