import { BraiseError } from '../../base/errors.js';
import type { Reading } from '../connector.js';
import { timeWindow } from '../timeframe.js';
import type { PlatformDataset } from './catalog.js';

const DAY_MS = 86_400_000;

/**
 * What follows FROM in a query for the dataset's rows. `timeframe` is applied exactly once they are here. This only spares
 * the transfer of older ones, with a day's margin for whichever time zone the server reads the text in.
 */
export function rowsOf(dataset: PlatformDataset, options: Reading): string {
  const table = dataset.tags?.['adobe/pqs/table']?.at(0);
  if (!table || !/^\w+$/.test(table))
    throw new BraiseError('Catalog names no Query Service table for it. Read it with --set read.via=files.');
  const hasTimestamp = dataset.observableSchema?.properties?.timestamp !== undefined;
  const window = hasTimestamp && (options.timeColumn ?? 'timestamp') === 'timestamp' ? timeWindow(options) : undefined;
  if (!window) return table;
  const since = new Date(window.start.getTime() - DAY_MS).toISOString().slice(0, 19).replace('T', ' ');
  return `${table} WHERE timestamp >= CAST('${since}' AS TIMESTAMP)`;
}
