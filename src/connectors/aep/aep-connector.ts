import { rm, stat } from 'node:fs/promises';
import { BraiseError } from '../../base/errors.js';
import { hashJson, randomToken } from '../../base/hash.js';
import { formatBytes } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { foldName } from '../../data/field.js';
import type { Layout } from '../../data/layout.js';
import { quoteText } from '../../data/sql.js';
import type { Connector, Preview, Reading, Writing } from '../connector.js';
import { readByBatchQuery } from './batch-query.js';
import { currentBatches, getDataset, type Batch, type PlatformDataset } from './catalog.js';
import { ingest } from './ingestion.js';
import { targetFor, type Placing, type Target } from './placing.js';
import { Platform } from './platform.js';
import { readBatches } from './read-batches.js';
import { schemaOf } from './schema-registry.js';
import { explainMisfit } from './values.js';
import { asEvents } from './xdm.js';

const MAX_BATCH_BYTES = 100e9;
const PREVIEW_ROWS = 100;

const ADDRESS_OPTIONS = new Map([
  ['tenantId', /^\w+$/],
  ['eventType', /./],
  ['unknown', /^(drop|fail)$/],
]);

export function parseAepAddress(address: string): { id: string } & Placing {
  const [, id, search] = /^(?:aep:\/\/)?([\w-]+)\/?(?:\?(.+))?$/i.exec(address) ?? [];
  const given = [...new URLSearchParams(search)].map(([key, value]) => {
    const name = [...ADDRESS_OPTIONS.keys()].find((known) => foldName(known) === foldName(key)) ?? key;
    return [name, value] as const;
  });
  const { tenantId, eventType, unknown } = Object.fromEntries(given) as Partial<Record<string, string>>;
  if (id && given.every(([key, value]) => ADDRESS_OPTIONS.get(key)?.test(value)))
    return { id, tenantId, eventType, dropsUnknown: unknown === 'drop' };
  throw new BraiseError(
    'A Platform address must read aep://DATASET_ID, with at most ?tenantId=NAME, &eventType=NAME and &unknown=drop after it.',
  );
}

/**
 * A batch changes only when its rows expire, so the set of batches and the last expiry stand for the rows.
 * Where Catalog does not say when that was, it may have been on any day.
 */
function fingerprintOf({ credentials }: Platform, { extensions }: PlatformDataset, batches: Batch[]): string {
  const { ttlValue, lastCompleted } = extensions?.adobe_lakeHouse?.rowExpiration ?? {};
  const expiry = lastCompleted ?? (ttlValue && new Date().toISOString().slice(0, 10));
  const ids = batches.map(({ id }) => id);
  return hashJson([credentials.organization, credentials.sandbox, ids, ...(expiry ? [expiry] : [])]);
}

async function read(
  platform: Platform,
  id: string,
  database: Database,
  options: Reading,
): Promise<{ layout: Layout; fingerprint: string }> {
  const dataset = await getDataset(platform, id);
  const batches = await currentBatches(platform, dataset);
  const fingerprint = fingerprintOf(platform, dataset, batches);
  const { via = 'files' } = options;
  const layout = await {
    files: () => readBatches(platform, database, dataset, batches, options),
    batch: () => readByBatchQuery(platform, database, dataset, fingerprint, options),
    interactive: async () =>
      (await import('./interactive-query.js')).readInteractively(platform, database, dataset, options),
  }[via]();
  return { layout, fingerprint };
}

async function targetOf(
  platform: Platform,
  id: string,
  placing: Placing,
  warn?: (text: string) => void,
): Promise<Target> {
  return targetFor(await schemaOf(platform, await getDataset(platform, id), warn), placing);
}

async function write(
  platform: Platform,
  id: string,
  database: Database,
  query: string,
  placing: Placing,
  options: Writing,
): Promise<number> {
  const { idempotencyKey: key = randomToken(16), now = () => new Date() } = options;
  const { warn = (message: string) => process.emitWarning(message, 'BraiseWarning'), input } = options;
  const target = await targetOf(platform, id, placing, warn);
  const file = database.scratchFile('.parquet');
  try {
    const events = await asEvents(database, query, target, { key, now: now(), input: await input?.(), warn });
    const rows = await database
      .run(`copy (${events}) to ${quoteText(file)} (format parquet, write_bloom_filter false)`)
      .catch(explainMisfit);
    // Adobe fails a batch that is empty.
    if (rows === 0) return 0;
    const { size } = await stat(file);
    if (size > MAX_BATCH_BYTES)
      throw new BraiseError(
        `The rows take ${formatBytes(size)}, and a batch holds ${formatBytes(MAX_BATCH_BYTES)}. Save fewer in one run.`,
      );
    await ingest(platform, id, file, key, options);
    return rows;
  } finally {
    await rm(file, { force: true });
  }
}

/** First the columns alone, and then what the model makes of a few rows: only values tell whether text fits a number. */
async function checkResults(database: Database, target: Target, { rows, input }: Preview): Promise<void> {
  if (!target.schema) return;
  const making = { key: '', now: new Date(), input: await input(), isPreview: true };
  for (const most of [0, PREVIEW_ROWS]) {
    const query = await rows(most);
    if (!query) return;
    const events = await asEvents(database, query, target, making);
    await database.run(`select max(hash(columns(*))) from (${events})`).catch(explainMisfit);
  }
}

/** A dataset in Adobe Experience Platform. A write adds a batch to it. */
export function aepConnector(address: string): Connector {
  const { id, ...inAddress } = parseAepAddress(address);
  const attempt = async <T>(verb: string, work: (platform: Platform) => Promise<T>): Promise<T> => {
    try {
      return await work(new Platform());
    } catch (error) {
      if (error instanceof BraiseError) error.message = `Cannot ${verb} aep://${id}. ${error.message}`;
      throw error;
    }
  };
  const placing = ({ tenantId }: { tenantId?: string }): Placing => ({
    ...inAddress,
    tenantId: inAddress.tenantId ?? tenantId,
  });
  return {
    fingerprint: () =>
      attempt('read', async (platform) => {
        const dataset = await getDataset(platform, id);
        return fingerprintOf(platform, dataset, await currentBatches(platform, dataset));
      }),
    read: (database, options) =>
      attempt('read', (platform) => read(platform, id, database, { ...options, tenantId: placing(options).tenantId })),
    sources: () => Promise.resolve(undefined),
    place: () => Promise.resolve(undefined),
    checkWritable: () => attempt('save to', async (platform) => void (await getDataset(platform, id))),
    checkResults: (database, preview) =>
      attempt('save to', async (platform) =>
        checkResults(database, await targetOf(platform, id, placing(preview)), preview),
      ),
    write: (database, query, options = {}) =>
      attempt('save to', (platform) => write(platform, id, database, query, placing(options), options)),
  };
}
