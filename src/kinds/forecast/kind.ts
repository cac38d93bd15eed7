// A model that takes the history of some series, and gives their coming periods.
// Most processes only ask what it declares, so the code of each step is loaded when that step is reached.
import { forecasterOf } from '../../ml/forecasting/forecast-model.js';
import type { ModelKind } from '../kind.js';
import { farAheadCheck, oddEndsCheck } from './checks.js';
import { expectationsOf } from './coming-rows.js';
import { forecastMetric, forecastTask, requireForecastTask } from './task.js';

export const forecast: ModelKind = {
  noun: 'a forecast',
  isAskedFor: (recipe, config) => forecastTask(recipe, config) !== undefined,
  idleSettings: (config) =>
    config.get('forecast.timeColumn')
      ? '--time and --horizon are for a recipe without a pipeline. This one trains its own.'
      : undefined,
  hasMade: ({ objects }) => objects.backtest !== undefined,
  answersEachRow: false,
  // A forecast is asked for some series at a time, and moves with the trend and the season.
  isStationary: false,
  checks: [oddEndsCheck, farAheadCheck],
  requireMetric: forecastMetric,
  afterTransformer: async (config, loaded, data) =>
    (await import('./loaded-span.js')).withLoadedSpan(config, loaded, data),
  // A blank label is a gap or a period to come, so its row stays.
  trainableRows: (_config, loaded) => Promise.resolve(loaded),
  expectInTraining: (config) => expectationsOf(requireForecastTask(config)),
  async expectInScoring(pinned) {
    const model = forecasterOf(await pinned.open());
    return model
      ? { ...expectationsOf({ ...model.params, seriesCols: model.keyColumns }), reads: model.columnsRead }
      : { subsetColumns: [] };
  },
  plan: async (scope, input) => (await import('./plan.js')).planBacktest(scope, input),
  compare: async (gate, champion) => (await import('./compare.js')).compareForecasts(gate, champion),
  periodJudge: async (facts) => (await import('./judge-period.js')).periodJudge(facts),
  asPredicted: async (store, version, outcomes) => (await import('./outcomes.js')).asForecast(store, version, outcomes),
  viewLive: async (matches, rows) => (await import('./monitored-series.js')).viewBySeries(matches, rows),
  describe: async (store, version) => (await import('./report.js')).describeForecast(store, version),
  draftRecipe: async (request) => (await import('./recipe-source.js')).draftRecipe(request),
};
