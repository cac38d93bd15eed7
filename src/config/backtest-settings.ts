// The keys of `braise backtest`. They are part of the table in settings.ts.
import * as is from './setting-types.js';

export const BACKTEST_SETTINGS = {
  'backtest.every': {
    type: is.interval,
    about: 'run',
    doc: 'How often the backtest retrains: `12h`, `1d`, `2w`, `1M` or `1y`; `--every` sets it.',
  },
  'backtest.from': {
    type: is.time,
    about: 'run',
    doc: 'The date of its first retraining; `--from` sets it.',
  },
  backtestResultsDataSetId: {
    type: is.dataset,
    about: 'run',
    doc: 'Where it saves the predictions; `--out` sets it.',
  },
} as const;
