import { code } from '../../automl/recipe-source.js';
import type { ConfigValues } from '../../contracts/values.js';
import { resolvedTask } from '../../ml/forecasting/read-panel.js';
import type { Draft, DraftRequest } from '../kind.js';
import { requireForecastTask } from './task.js';

/** A forecast as a recipe to edit. */
function forecastSource(name: string, config: ConfigValues): string {
  return `import { defineRecipe } from 'braise';

// With "forecast.horizon" and no pipeline, a recipe forecasts.
export default defineRecipe({
  name: ${code(name, '')},
  config: ${code(config, '  ')},
  transformer: {
    // Shape the rows here, into one for each series and period. It runs in training and again in scoring.
    transform: (config, data) => data,
  },
});
`;
}

export async function draftRecipe({ name, config, written, table }: DraftRequest): Promise<Draft> {
  await resolvedTask(table, requireForecastTask(config), []);
  return { source: forecastSource(name, written), warnings: [], notes: [] };
}
