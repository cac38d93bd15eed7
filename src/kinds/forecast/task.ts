// What a run's config asks to have forecast.
import { noCodeRecipe } from '../../automl/no-code.js';
import { UsageError } from '../../base/errors.js';
import { LABEL_KEY } from '../../config/keys.js';
import type { ConfigProperties } from '../../config/properties.js';
import { setting } from '../../config/settings.js';
import type { DataFrame } from '../../data/dataframe.js';
import { readPanel } from '../../ml/forecasting/read-panel.js';
import type { ForecastTask, Panel } from '../../ml/forecasting/series.js';
import type { Recipe } from '../../recipe/recipe.js';

const DEFINING_KEYS = ['forecast.horizon', 'forecast.timeColumn', 'forecast.seriesColumns', 'forecast.knownColumns'];

const asksForForecast = (config: ConfigProperties): boolean => DEFINING_KEYS.some((key) => config.get(key));

/** Undefined for a run that is no forecast. A recipe with a pipeline trains that, and may mean its own thing by these keys. */
export function forecastTask(recipe: Recipe, config: ConfigProperties): ForecastTask | undefined {
  if ((recipe.pipeline && recipe.name !== noCodeRecipe.name) || !asksForForecast(config)) return undefined;
  const [horizon, timeCol] = [setting(config, 'forecast.horizon'), setting(config, 'forecast.timeColumn')];
  const labelCol = config.get(LABEL_KEY);
  if (!horizon || !timeCol || !labelCol)
    throw new UsageError(
      'A forecast needs all of --label, --time and --horizon, as in --label sales --time date --horizon 8.',
    );
  const unused = (['featurePipeline', 'evaluator', 'tuning'] as const).find((part) => recipe[part]);
  if (unused) throw new UsageError(`A forecast has no use for the recipe's ${unused}. Take it out, or add a pipeline.`);
  return {
    labelCol,
    timeCol,
    horizon,
    seriesCols: setting(config, 'forecast.seriesColumns'),
    knownCols: setting(config, 'forecast.knownColumns'),
    gaps: setting(config, 'forecast.gaps'),
  };
}

export function panelFor(task: ForecastTask, config: ConfigProperties, data: DataFrame): Promise<Panel> {
  return readPanel(data, task, { excluded: setting(config, 'exclude') });
}
