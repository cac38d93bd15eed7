// The part of the table of settings that is about forecasts.
import * as is from './setting-types.js';

export const FORECAST_SETTINGS = {
  'forecast.horizon': { type: is.count, about: 'model', doc: 'How many periods to forecast; `--horizon` sets it.' },
  'forecast.timeColumn': {
    type: is.column,
    about: 'model',
    doc: "A forecast's time, in one column or several; `--time` sets it.",
  },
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
    type: is.oneOf('auto', 'unknown', 'zero'),
    default: 'auto',
    about: 'model',
    doc: 'What a period without a row means. `auto` takes it for 0 where counts have gaps and no zeros.',
  },
  'forecast.freaks': {
    type: is.oneOf('skip', 'keep'),
    default: 'skip',
    about: 'model',
    doc: 'Whether freak values and an unfinished last period are set aside.',
  },
  'forecast.holidays': {
    type: is.text,
    about: 'model',
    doc: 'The country whose holidays matter, such as `US` or `DE-BY`; `--holidays` sets it.',
  },
  'forecast.totals': {
    type: is.boolean,
    about: 'model',
    doc: 'Whether the sums of the series are forecast too; `--totals` sets it.',
  },
  'forecast.timeZone': {
    type: is.timeZone,
    about: 'model',
    doc: "The clocks that timestamps with a zone go by, if a file's offsets do not show them.",
  },
  'forecast.origins': { type: is.count, about: 'model', doc: 'How many origins to backtest from, by default 3 to 8.' },
} as const;
