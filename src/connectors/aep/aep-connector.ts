import { rm, stat } from 'node:fs/promises';
import { BraiseError } from '../../base/errors.js';
import { hashJson, randomToken } from '../../base/hash.js';
import { formatBytes } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import type { Layout } from '../../data/layout.js';
import { quoteText } from '../../data/sql.js';
import type { Connector, Reading, Writing } from '../connector.js';
import { readByBatchQuery } from './batch-query.js';
import { currentBatches, getDataset, type Batch } from './catalog.js';
import { ingest } from './ingestion.js';
import { Platform } from './platform.js';
import { readBatches } from './read-batches.js';
import { asEvents } from './xdm.js';

const MAX_BATCH_BYTES = 100e9;

export function parseAepAddress(address: string): { id: string; tenantId?: string } {
  const [, id, tenantId] = /^(?:aep:\/\/)?([\w-]+)\/?(?:\?tenantId=(\w+))?$/i.exec(address) ?? [];
  if (id) return { id, tenantId };
  throw new BraiseError('A Platform address must read aep://DATASET_ID, with at most ?tenantId=NAME after it.');
}

/** A batch never changes, so the set of them stands for the rows. */
function fingerprintOf({ credentials }: Platform, batches: Batch[]): string {
  return hashJson([credentials.organization, credentials.sandbox, batches.map(({ id }) => id)]);
}

async function read(
  platform: Platform,
  id: string,
  database: Database,
  options: Reading,
): Promise<{ layout: Layout; fingerprint: string }> {
  const dataset = await getDataset(platform, id);
  const batches = await currentBatches(platform, dataset);
  const fingerprint = fingerprintOf(platform, batches);
  const { via = 'files' } = options;
  const layout = await {
    files: () => readBatches(platform, database, batches, options),
    batch: () => readByBatchQuery(platform, database, dataset, fingerprint, options),
    interactive: async () =>
      (await import('./interactive-query.js')).readInteractively(platform, database, dataset, options),
  }[via]();
  return { layout, fingerprint };
}

async function write(
  platform: Platform,
  id: string,
  database: Database,
  query: string,
  options: Writing,
): Promise<number> {
  const { tenantId, idempotencyKey = randomToken(16), now = () => new Date() } = options;
  if (!tenantId)
    throw new BraiseError('Its columns go under your tenant ID, which is not set. Give --set tenantId=_NAME.');
  const file = database.scratchFile('.parquet');
  try {
    const events = await asEvents(database, query, tenantId, idempotencyKey, now());
    const rows = await database.run(
      `copy (${events}) to ${quoteText(file)} (format parquet, write_bloom_filter false)`,
    );
    // Adobe fails a batch that is empty.
    if (rows === 0) return 0;
    const { size } = await stat(file);
    if (size > MAX_BATCH_BYTES)
      throw new BraiseError(
        `The rows take ${formatBytes(size)}, and a batch holds ${formatBytes(MAX_BATCH_BYTES)}. Save fewer in one run.`,
      );
    await ingest(platform, id, file, idempotencyKey, options);
    return rows;
  } finally {
    await rm(file, { force: true });
  }
}

/** A dataset in Adobe Experience Platform. A write adds a batch to it. */
export function aepConnector(address: string): Connector {
  const { id, tenantId } = parseAepAddress(address);
  const attempt = async <T>(verb: string, work: (platform: Platform) => Promise<T>): Promise<T> => {
    try {
      return await work(new Platform());
    } catch (error) {
      if (error instanceof BraiseError) error.message = `Cannot ${verb} aep://${id}. ${error.message}`;
      throw error;
    }
  };
  const withTenant = <T extends { tenantId?: string }>(options: T): T => ({
    ...options,
    tenantId: tenantId ?? options.tenantId,
  });
  return {
    fingerprint: () =>
      attempt('read', async (platform) =>
        fingerprintOf(platform, await currentBatches(platform, await getDataset(platform, id))),
      ),
    read: (database, options) => attempt('read', (platform) => read(platform, id, database, withTenant(options))),
    checkWritable: () => attempt('save to', async (platform) => void (await getDataset(platform, id))),
    write: (database, query, options = {}) =>
      attempt('save to', (platform) => write(platform, id, database, query, withTenant(options))),
  };
}
