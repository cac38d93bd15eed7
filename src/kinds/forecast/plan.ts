import type { ForecastWork } from '../../contracts/stages.js';
import type { Checkpoint } from '../../contracts/values.js';
import { setting } from '../../config/settings.js';
import { panelFor } from './task.js';
import { chooseOrigins } from '../../ml/forecasting/backtest.js';
import { describePeriod } from '../../ml/forecasting/calendar.js';
import type { ForecastTask } from '../../ml/forecasting/series.js';
import type { StageContext } from '../../../activities/stage-context.js';

/** Stores the rows as series, and chooses the origins to backtest from. */
export async function planForecast(context: StageContext, task: ForecastTask, data: Checkpoint): Promise<ForecastWork> {
  const panel = await panelFor(task, context.config, await context.open(data));
  const origins = chooseOrigins(panel, setting(context.config, 'forecast.origins'));
  return {
    panel: await context.store.putValue(panel, 'the series'),
    origins: origins.map((period) => ({ period, time: describePeriod(panel.calendar, period) })),
  };
}
