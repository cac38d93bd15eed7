import { DAY_MS } from '../../base/durations.js';
import { BraiseError } from '../../base/errors.js';
import type { Reading } from '../connector.js';
import { timeWindow } from '../timeframe.js';
import type { PlatformDataset } from './catalog.js';

/**
 * The time before which rows need not be fetched. `timeframe` is applied exactly once they are here, so this has a day's
 * margin for whichever time zone the server goes by.
 */
export function earliestWanted(dataset: PlatformDataset, options: Reading): Date | undefined {
  const hasTimestamp = dataset.observableSchema?.properties?.timestamp !== undefined;
  const window = hasTimestamp && (options.timeColumn ?? 'timestamp') === 'timestamp' ? timeWindow(options) : undefined;
  return window && new Date(window.start.getTime() - DAY_MS);
}

/** What follows FROM in a query for the dataset's rows. */
export function rowsOf(dataset: PlatformDataset, options: Reading): string {
  const table = dataset.tags?.['adobe/pqs/table']?.at(0);
  if (!table || !/^\w+$/.test(table))
    throw new BraiseError('Catalog names no Query Service table for it. Read it with --set read.via=files.');
  const since = earliestWanted(dataset, options)?.toISOString().slice(0, 19).replace('T', ' ');
  return since ? `${table} WHERE timestamp >= CAST('${since}' AS TIMESTAMP)` : table;
}
