import { BACKTEST_RESULTS_KEY } from '../../src/config/keys.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import type { StageBody } from '../stage-body.js';

/** Saves a backtest's predictions. The recipe's own saver is not called, since it writes where the live predictions go. */
export const collect: StageBody<'collect'> = async (context, { parts }) => {
  const tables: Record<string, DataFrame> = {};
  for (const [index, part] of parts.entries()) tables[`period${index}`] = await context.open(part);
  // A class that comes later has a column of probabilities only from then on.
  const query = Object.keys(tables).map((name) => `select * from ${name}`);
  await context.session
    .sql(query.join(' union all by name '), tables)
    .write(context.config.require(BACKTEST_RESULTS_KEY));
  return context.written[0];
};
