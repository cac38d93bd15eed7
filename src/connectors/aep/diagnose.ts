// The doctor's probes of the Platform's credentials and of a dataset. Every call only reads.
import * as z from 'zod';
import type { Probe, RunProbe } from '../../base/diagnosis.js';
import { messageOf } from '../../base/errors.js';
import { plural } from '../../base/text.js';
import { parseAepAddress } from './aep-connector.js';
import { currentBatches, getDataset, type Batch, type PlatformDataset } from './catalog.js';
import { hasCredentials } from './credentials.js';
import { fetchRange, listFiles } from './data-access.js';
import { Platform } from './platform.js';
import { rowsOf } from './query.js';

async function checkFiles(platform: Platform, batches: Batch[]): ReturnType<Probe> {
  const newest = batches.at(-1);
  const file = newest && (await listFiles(platform, newest)).at(0);
  if (!file) return { status: 'skipped', message: 'there is no file to try' };
  await fetchRange(platform, file, 0, Math.min(4, file.bytes));
  return `can download ${file.name}`;
}

async function checkQueries(platform: Platform, dataset: PlatformDataset): ReturnType<Probe> {
  const { withQueryService } = await import('./query-connection.js');
  const table = rowsOf(dataset, {});
  const { fields } = await withQueryService(platform, (client) => client.query(`SELECT * FROM ${table} LIMIT 1`));
  return `can query ${table}, which has ${plural(fields.length, 'column')}`;
}

export async function diagnosePlatform(runProbe: RunProbe, address: string | undefined): Promise<void> {
  let platform!: Platform;
  const hasAll = await runProbe('Platform credentials', () => {
    if (!address && !hasCredentials()) return Promise.resolve({ status: 'skipped', message: 'none are set' });
    const { oauth, organization, sandbox } = (platform = new Platform()).credentials;
    return Promise.resolve(`${oauth ? 'OAuth' : 'a given token'}, for ${organization} and the sandbox "${sandbox}"`);
  });
  const checkLogin: Probe = async () => {
    await platform.json(z.object({}), '/catalog/dataSets', { query: { limit: 1, properties: 'name' } });
    return `${platform.credentials.platformUrl} accepts them`;
  };
  if (!hasAll || !(await runProbe('Platform login', checkLogin)) || !address) return;

  let found = undefined as { dataset: PlatformDataset; batches: Batch[] } | undefined;
  await runProbe('Platform dataset', async () => {
    const dataset = await getDataset(platform, parseAepAddress(address).id);
    const batches = await currentBatches(platform, dataset);
    found = { dataset, batches };
    return `"${dataset.name ?? dataset.id}" has ${batches.length} successful ${batches.length === 1 ? 'batch' : 'batches'}`;
  });
  if (!found) return;
  const { dataset, batches } = found;
  const hasFiles = await runProbe('Data Access', () => checkFiles(platform, batches));
  // Not every licence has Query Service, and one way to read is enough.
  await runProbe('Query Service', () =>
    checkQueries(platform, dataset).catch((error: unknown) => {
      if (!hasFiles) throw error;
      return { status: 'warning', message: messageOf(error), remedy: 'This matters only if you set read.via.' };
    }),
  );
}
