import { rowsBefore } from '../../src/backtest/calendar.js';
import { BraiseError } from '../../src/base/errors.js';
import { TIME_KEY } from '../../src/config/keys.js';
import { setting } from '../../src/config/settings.js';
import { isSameName } from '../../src/data/field.js';
import type { StageBody } from '../stage-body.js';

/** Gives a period's retraining the rows that it would have had. */
export const rewind: StageBody<'rewind'> = (context, { table: { loaded, column }, before }) =>
  context.cached([], async () => {
    const { config } = context;
    // A label that looks ahead was not known until its gap had passed. A transformer that makes its own times sees to that.
    const isSplitByIt = isSameName(column, setting(config, TIME_KEY) ?? column);
    const gap = (isSplitByIt && setting(config, 'evaluation.gap')) || 0;
    const data = await context.checkpoint(rowsBefore(await context.open(loaded), column, Date.parse(before) - gap));
    if (data.rows === 0) throw new BraiseError('No row had its label by then. Give a later --from.');
    return { data, rows: data.rows };
  });
