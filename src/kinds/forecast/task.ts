// What a run's config asks to have forecast.
import { isNoCode } from '../../automl/no-code-pipeline.js';
import { BraiseError, UsageError } from '../../base/errors.js';
import { LABEL_KEY } from '../../config/keys.js';
import type { ConfigProperties } from '../../config/properties.js';
import { setting } from '../../config/settings.js';
import type { ForecastTask } from '../../ml/forecasting/series.js';
import type { Recipe } from '../../recipe/recipe.js';

const DEFINING_KEYS = ['forecast.horizon', 'forecast.timeColumn', 'forecast.seriesColumns', 'forecast.knownColumns'];

export function requireForecastTask(config: ConfigProperties): ForecastTask {
  const horizon = setting(config, 'forecast.horizon');
  const timeCol = setting(config, 'forecast.timeColumn');
  const labelCol = config.get(LABEL_KEY);
  if (!horizon || !timeCol || !labelCol)
    throw new UsageError(
      'A forecast needs all of --label, --time and --horizon, as in --label sales --time date --horizon 8. ' +
        'To name the date of a row for any other model, use --set evaluation.timeColumn=COLUMN.',
    );
  return {
    labelCol,
    timeCol,
    horizon,
    seriesCols: setting(config, 'forecast.seriesColumns'),
    knownCols: setting(config, 'forecast.knownColumns'),
    gaps: setting(config, 'forecast.gaps'),
    setsAside: setting(config, 'forecast.freaks') === 'skip',
    totals: setting(config, 'forecast.totals'),
    holidays: setting(config, 'forecast.holidays'),
    timeZone: setting(config, 'forecast.timeZone'),
    decimal: setting(config, 'read.decimal'),
  };
}

/** Undefined for a run that is no forecast. A recipe with a pipeline trains that, and may mean something else by these keys. */
export function forecastTask(recipe: Recipe, config: ConfigProperties): ForecastTask | undefined {
  if (!isNoCode(recipe) || !DEFINING_KEYS.some((key) => config.get(key))) return undefined;
  const task = requireForecastTask(config);
  const unused = (['featurePipeline', 'evaluator', 'tuning'] as const).find((part) => recipe[part]);
  if (unused) throw new UsageError(`A forecast has no use for the recipe's ${unused}. Take it out, or add a pipeline.`);
  return task;
}

export function forecastMetric(wanted = 'MASE'): 'MASE' | 'WAPE' {
  const name = wanted.toUpperCase();
  if (name === 'MASE' || name === 'WAPE') return name;
  throw new BraiseError(`"retrain.metric" is "${wanted}". For a forecast, choose MASE or WAPE.`);
}
