import { forecasterOf, type ForecastModel } from '../../ml/forecasting/forecast-model.js';
import { loadStages } from '../../ml/persistence.js';
import type { SavedModel } from '../../model/saved-model.js';
import type { Store } from '../../store/store.js';

export async function forecasterAt(store: Store, model: string): Promise<ForecastModel> {
  const { pipeline = [] } = await store.getValue<SavedModel>(model);
  const forecaster = forecasterOf(loadStages(pipeline));
  if (!forecaster) throw new Error('A version with a backtest holds no forecast.');
  return forecaster;
}
