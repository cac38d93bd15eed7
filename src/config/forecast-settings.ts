// The part of the table of settings that is about forecasts.
import * as is from './setting-types.js';

export const FORECAST_SETTINGS = {
  'forecast.horizon': { type: is.count, about: 'model', doc: 'How many periods to forecast; `--horizon` sets it.' },
  'forecast.timeColumn': { type: is.column, about: 'model', doc: "A forecast's time; `--time` sets it." },
  'forecast.seriesColumns': {
    type: is.list,
    default: '',
    about: 'model',
    doc: 'The columns that tell series apart; `--series` sets it.',
  },
  'forecast.knownColumns': {
    type: is.list,
    default: '',
    about: 'model',
    doc: 'The columns whose values are known ahead; `--known` sets it.',
  },
  'forecast.gaps': {
    type: is.oneOf('unknown', 'zero'),
    default: 'unknown',
    about: 'model',
    doc: 'What a period without a row means.',
  },
  'forecast.origins': { type: is.count, about: 'model', doc: 'How many origins to backtest from, by default 3 to 8.' },
} as const;
