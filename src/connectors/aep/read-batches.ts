import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import pMap from 'p-map';
import { BraiseError } from '../../base/errors.js';
import { hashJson } from '../../base/hash.js';
import type { Database } from '../../data/database.js';
import type { Layout } from '../../data/layout.js';
import { quotePath } from '../../data/sql.js';
import type { Reading } from '../connector.js';
import type { Batch, PlatformDataset } from './catalog.js';
import { persistRecords } from './columns.js';
import { download, listFiles, type BatchFile } from './data-access.js';
import type { Platform } from './platform.js';
import { earliestWanted } from './query.js';

/** Adobe answers many more calls at once with a 500. */
const AT_ONCE = 4;

/** A batch's files never change, so one that an earlier attempt fetched whole is not fetched again. */
async function obtain(platform: Platform, file: BatchFile, folder: string, { journal }: Reading): Promise<string> {
  const name = hashJson(file);
  const kept = await journal?.findFile(name);
  if (kept) return kept;
  const path = join(folder, name);
  await download(platform, file, path);
  await journal?.keepFile(name, path);
  return path;
}

/** Leaves out the batches whose rows are all older than `timeframe`. If none has a file left, the last gives the columns. */
async function filesWanted(platform: Platform, batches: Batch[], since: Date | undefined): Promise<BatchFile[]> {
  const isOld = ({ availableDates }: Batch): boolean =>
    since !== undefined && (availableDates?.endDate || Infinity) * 1000 < since.getTime();
  const recent = batches.filter((batch) => !isOld(batch));
  let files = (await pMap(recent, (batch) => listFiles(platform, batch), { concurrency: AT_ONCE })).flat();
  for (const batch of batches.filter(isOld).reverse()) if (files.length === 0) files = await listFiles(platform, batch);
  return files;
}

/** Reads the Parquet files of batches as one table. A field that only some of them have is blank in the others. */
export async function readBatches(
  platform: Platform,
  database: Database,
  dataset: PlatformDataset,
  batches: Batch[],
  options: Reading,
): Promise<Layout> {
  const files = await filesWanted(platform, batches, earliestWanted(dataset, options));
  if (files.length === 0)
    throw new BraiseError('It has no successful batch with data. Ingest some, or check the ID and the sandbox.');
  const odd = files.find(({ name }) => /\.(csv|json|avro|txt)(\.gz)?$/i.test(name));
  if (odd) throw new BraiseError(`Its file ${odd.name} is not Parquet. Read it with --set read.via=interactive.`);

  const folder = database.scratchFile('');
  await mkdir(folder);
  try {
    const paths = await pMap(files, (file) => obtain(platform, file, folder, options), { concurrency: AT_ONCE });
    const query = `select * from read_parquet([${paths.map(quotePath).join(', ')}], union_by_name = true, hive_partitioning = false)`;
    return await persistRecords(database, query, dataset, options);
  } finally {
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
