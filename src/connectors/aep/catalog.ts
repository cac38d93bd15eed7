import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { compareText } from '../../base/text.js';
import { Refusal, type Persistence } from './http.js';
import { route, type Platform } from './platform.js';

const PAGE = 100;

const names = z.array(z.string()).nullish();
const count = z.coerce.number().nullish().catch(undefined);
const expiration = z.object({ ttlValue: z.string().nullish(), lastCompleted: z.unknown().optional() }).nullish();
const datasetSchema = z.object({
  name: z.string().optional(),
  tags: z.object({ 'adobe/pqs/table': names }).nullish(),
  observableSchema: z.object({ properties: z.record(z.string(), z.unknown()).optional() }).nullish(),
  schemaRef: z.object({ id: z.string().nullish(), contentType: z.string().nullish() }).nullish(),
  extensions: z.object({ adobe_lakeHouse: z.object({ rowExpiration: expiration }).nullish() }).nullish(),
  lastSuccessfulBatch: z.string().nullish(),
});
const batchSchema = z.object({
  status: z.string(),
  created: z.number().default(0),
  externalId: z.string().nullish(),
  availableDates: z.object({ endDate: count }).nullish().catch(undefined),
  failedRecordCount: count,
  metrics: z.object({ inputRecordCount: count, outputRecordCount: count, failedRecordCount: count }).nullish(),
  errors: z
    .array(
      z.object({
        code: z.unknown().optional(),
        description: z.string().nullish(),
        rows: z.array(z.unknown()).nullish(),
        recordCount: count,
      }),
    )
    .nullish(),
  replay: z.object({ predecessors: names, predecessorsByExternalId: names }).nullish(),
});

export type PlatformDataset = z.infer<typeof datasetSchema> & { id: string };
export type Batch = z.infer<typeof batchSchema> & { id: string };

export const isSuccessful = ({ status }: Batch): boolean => status === 'success' || status === 'active';

/** Catalog gives objects under their IDs, even where it gives only one. */
async function list<T>(
  platform: Platform,
  schema: z.ZodType<T>,
  ...request: Parameters<Platform['send']>
): Promise<(T & { id: string })[]> {
  return Object.entries(await platform.json(z.record(z.string(), schema), ...request)).map(([id, value]) => ({
    ...value,
    id,
  }));
}

/** Catalog may answer a search that finds nothing with a 404. */
function noneIfMissing(error: unknown): never[] {
  if (error instanceof Refusal && error.status === 404) return [];
  throw error;
}

export async function getDataset(platform: Platform, id: string, persistence?: Persistence): Promise<PlatformDataset> {
  const dataset = (await list(platform, datasetSchema, route`/catalog/dataSets/${id}`, persistence)).at(0);
  if (dataset) return dataset;
  throw new BraiseError(
    `The sandbox "${platform.credentials.sandbox}" has no dataset ${id}. Check the ID and the sandbox.`,
  );
}

export async function findDatasetNamed(platform: Platform, name: string): Promise<PlatformDataset | undefined> {
  const found = await list(platform, datasetSchema, '/catalog/dataSets', { query: { name } }).catch(noneIfMissing);
  return found.find((dataset) => dataset.name === name);
}

export async function getBatch(platform: Platform, id: string, persistence?: Persistence): Promise<Batch | undefined> {
  return (await list(platform, batchSchema, route`/catalog/batches/${id}`, persistence)).at(0);
}

export async function findBatches(platform: Platform, dataSet: string, externalId: string): Promise<Batch[]> {
  const batches = await list(platform, batchSchema, '/catalog/batches', { query: { dataSet, externalId } }).catch(
    noneIfMissing,
  );
  return batches.filter((batch) => batch.externalId === externalId);
}

/** Oldest first and of every status, so that neither a new batch nor a change of status shifts the pages. */
async function allBatches(
  platform: Platform,
  { id: dataSet, lastSuccessfulBatch: last }: PlatformDataset,
): Promise<Batch[]> {
  const unsteady = new Error(
    `Catalog's list of the batches of ${dataSet} is incomplete, or changed while it was read.`,
  );
  const found = new Map<string, Batch>();
  for (let more = true; more;) {
    const query = { dataSet, orderBy: 'asc:created', start: found.size, limit: PAGE };
    const page = await list(platform, batchSchema, '/catalog/batches', { query }).catch(noneIfMissing);
    if (page.some(({ id }) => found.has(id))) throw unsteady;
    for (const batch of page) found.set(batch.id, batch);
    more = page.length > 0;
  }
  // Nothing else tells a page that is empty by mistake from the end of the list.
  if (last && !found.has(last)) {
    const missed = await list(platform, batchSchema, route`/catalog/batches/${last}`).catch(noneIfMissing);
    if (missed.some(isSuccessful)) throw unsteady;
  }
  return [...found.values()].sort((a, b) => a.created - b.created || compareText(a.id, b.id));
}

/** The batches whose rows are in the dataset now: those that succeeded, and that no replay has replaced. */
export async function currentBatches(platform: Platform, dataset: PlatformDataset): Promise<Batch[]> {
  const batches = await allBatches(platform, dataset);
  const replaced = new Set<Batch>();
  // A replay names only its immediate predecessors, which may be replays themselves.
  const replays = new Set(batches.filter(isSuccessful));
  for (const batch of replays) {
    if (!batch.replay) continue;
    const ids = new Set(batch.replay.predecessors);
    const externalIds = new Set(batch.replay.predecessorsByExternalId);
    for (const other of batches) {
      const isNamed =
        ids.has(other.id) || (other.created <= batch.created && externalIds.has(other.externalId ?? other.id));
      if (!isNamed || other === batch) continue;
      replaced.add(other);
      replays.add(other);
    }
  }
  return batches.filter((batch) => isSuccessful(batch) && !replaced.has(batch));
}
