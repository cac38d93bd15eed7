import { periodsOf, spanOf, isoOf } from '../../src/backtest/calendar.js';
import { BraiseError } from '../../src/base/errors.js';
import { hashBytes } from '../../src/base/hash.js';
import { BACKTEST_RESULTS_KEY, TIME_KEY } from '../../src/config/keys.js';
import { setting } from '../../src/config/settings.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findField, isSameName, kindOf } from '../../src/data/field.js';
import { findTimeColumn } from '../../src/model/time-column.js';
import { workFolder } from '../../src/registry/runs.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** A transformer may make the split's column, as it does the months of a log. The loaded rows then have a time of their own. */
async function timeColumnOf({ config }: StageContext, loaded: DataFrame): Promise<string> {
  const fields = await loaded.schema();
  const keys = ['read.timeColumn', 'forecast.timeColumn', 'events.timeColumn', TIME_KEY] as const;
  const named = keys.map((key) => findField(fields, setting(config, key) ?? '')).find(Boolean);
  // A log's times may be numbers, such as the seconds since 1970.
  if (named && kindOf(named) !== 'time' && !isSameName(named.name, setting(config, 'events.timeColumn')))
    throw new BraiseError(
      `A backtest needs dates or times, but "${named.name}" is ${named.type}. Set dateFormat, or convert it in the loader.`,
    );
  const column = named?.name ?? (await findTimeColumn(loaded));
  if (column) return column;
  throw new BraiseError(
    'A backtest needs a column that says when each loaded row happened, and Braise finds none. Name it with --set evaluation.timeColumn=COLUMN.',
  );
}

/** Plans a backtest. An output that cannot be written should not come to light only after all its retrainings. */
export const calendar: StageBody<'calendar'> = async (context, input) => {
  const { config, job } = context;
  const every = setting(config, 'backtest.every');
  if (!every) throw new BraiseError('Say how often the backtest retrains, as with --every 1M.');
  const datasetId = setting(config, BACKTEST_RESULTS_KEY);
  if (datasetId) {
    const output = await context.outputs.open(datasetId);
    await output.refuseLoss();
    await output.checkWritable();
  }
  const loaded = await context.open(input.loaded);
  const column = await timeColumnOf(context, loaded);
  return {
    table: { loaded: input.loaded, column, end: isoOf((await spanOf(loaded, column)).last) },
    periods: await periodsOf(loaded, column, every, setting(config, 'backtest.from')),
    sandbox: `${workFolder(job.workflowId)}/registry/${hashBytes(job.run.execution.id)}`,
    saves: datasetId !== undefined,
    rows: input.loaded.rows,
  };
};
