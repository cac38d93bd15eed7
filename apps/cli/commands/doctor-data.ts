// The doctor's checks of the Platform's credentials and of a dataset. Every call only reads.
import * as z from 'zod';
import { messageOf } from '../../../src/base/errors.js';
import { plural } from '../../../src/base/text.js';
import { parseAepAddress } from '../../../src/connectors/aep/aep-connector.js';
import { currentBatches, getDataset, type Batch, type PlatformDataset } from '../../../src/connectors/aep/catalog.js';
import { hasCredentials } from '../../../src/connectors/aep/credentials.js';
import { fetchRange, listFiles } from '../../../src/connectors/aep/data-access.js';
import { Platform } from '../../../src/connectors/aep/platform.js';
import { rowsOf } from '../../../src/connectors/aep/query.js';
import { mayBePlatformId, schemeOf, withoutPassword } from '../../../src/connectors/dataset-id.js';
import { Catalog } from '../../../src/registry/catalog.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';
import type { Check, RunCheck } from './doctor.js';

async function checkFiles(platform: Platform, batches: Batch[]): ReturnType<Check> {
  const file = batches.length > 0 ? (await listFiles(platform, batches.at(-1)!)).at(0) : undefined;
  if (!file) return { status: 'skipped', message: 'there is no file to try' };
  await fetchRange(platform, file, 0, Math.min(4, file.bytes));
  return `can download ${file.name}`;
}

async function checkQueries(platform: Platform, dataset: PlatformDataset): ReturnType<Check> {
  const { withQueryService } = await import('../../../src/connectors/aep/query-connection.js');
  const table = rowsOf(dataset, {});
  const { fields } = await withQueryService(platform, (client) => client.query(`SELECT * FROM ${table} LIMIT 1`));
  return `can query ${table}, which has ${plural(fields.length, 'column')}`;
}

async function checkPlatform(runCheck: RunCheck, address: string | undefined): Promise<void> {
  let platform!: Platform;
  const hasAll = await runCheck('Platform credentials', () => {
    if (!address && !hasCredentials()) return Promise.resolve({ status: 'skipped', message: 'none are set' });
    const { oauth, organization, sandbox } = (platform = new Platform()).credentials;
    return Promise.resolve(`${oauth ? 'OAuth' : 'a given token'}, for ${organization} and the sandbox "${sandbox}"`);
  });
  const checkLogin: Check = async () => {
    await platform.json(z.object({}), '/catalog/dataSets', { query: { limit: 1, properties: 'name' } });
    return `${platform.credentials.platformUrl} accepts them`;
  };
  if (!hasAll || !(await runCheck('Platform login', checkLogin)) || !address) return;

  let dataset = undefined as PlatformDataset | undefined;
  let batches: Batch[] = [];
  await runCheck('Platform dataset', async () => {
    const found = await getDataset(platform, parseAepAddress(address).id);
    batches = await currentBatches(platform, found);
    dataset = found;
    return `"${found.name ?? found.id}" has ${batches.length} successful ${batches.length === 1 ? 'batch' : 'batches'}`;
  });
  if (!dataset) return;
  const hasFiles = await runCheck('Data Access', () => checkFiles(platform, batches));
  // Not every licence has Query Service, and one way to read is enough.
  await runCheck('Query Service', () =>
    checkQueries(platform, dataset!).catch((error: unknown) => {
      if (!hasFiles) throw error;
      return { status: 'warning', message: messageOf(error), remedy: 'This matters only if you set read.via.' };
    }),
  );
}

export async function checkData(runCheck: RunCheck, datasetId: string | undefined): Promise<void> {
  if (datasetId === undefined) return checkPlatform(runCheck, undefined);
  const catalog = (): Catalog => new Catalog(openStore(findHome()));
  // A fault of the store has been reported already.
  const entry = await Promise.resolve()
    .then(() => catalog().find(datasetId))
    .catch(() => undefined);
  const address = entry?.address ?? datasetId;
  if (schemeOf(address) === 'aep' || mayBePlatformId(address)) return checkPlatform(runCheck, address);
  await runCheck('Dataset', async () => {
    if ((await catalog().connect(datasetId).fingerprint()) !== undefined) return `${withoutPassword(address)} is there`;
    return { status: 'skipped', message: 'only reading it can tell', remedy: 'Try "braise datasets show".' };
  });
  await checkPlatform(runCheck, undefined);
}
