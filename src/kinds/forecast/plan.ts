import { setting } from '../../config/settings.js';
import type { ForecastWork, StageOutput } from '../../contracts/stages.js';
import { describePeriod } from '../../ml/forecasting/calendar.js';
import { chooseOrigins } from '../../ml/forecasting/origins.js';
import { readPanel } from '../../ml/forecasting/read-panel.js';
import type { PlanInput, PlanScope } from '../kind.js';
import { requireForecastTask } from './task.js';

/** A forecast is not split. This stores the rows as series, and chooses the origins to backtest from. */
export async function planBacktest(scope: PlanScope, { data }: PlanInput): Promise<StageOutput<'split'>> {
  const { config, store } = scope;
  const task = requireForecastTask(config);
  const forecast = await scope.cached([task], async (): Promise<ForecastWork> => {
    const panel = await readPanel(await scope.open(data), task, { excluded: setting(config, 'exclude') });
    const origins = chooseOrigins(panel, setting(config, 'forecast.origins'));
    return {
      panel: await store.putValue(panel, 'the series'),
      origins: origins.map((origin) => ({ ...origin, time: describePeriod(panel.calendar, origin.period) })),
    };
  });
  return { train: data, test: data, forecast };
}
