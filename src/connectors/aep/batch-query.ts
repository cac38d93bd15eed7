import * as z from 'zod';
import { BraiseError, messageOf } from '../../base/errors.js';
import { randomToken } from '../../base/hash.js';
import { redact } from '../../base/secrets.js';
import { formatCount, shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import type { Layout } from '../../data/layout.js';
import type { Reading } from '../connector.js';
import { currentBatches, findDatasetNamed, getDataset, type PlatformDataset } from './catalog.js';
import { backOff } from './http.js';
import { route, type Platform } from './platform.js';
import { rowsOf } from './query.js';
import { readBatches } from './read-batches.js';

/** With `backOff`, about two minutes for Catalog to show what a query made. */
const LOOKS = 10;

const querySchema = z.object({
  id: z.string(),
  state: z.string(),
  rowCount: z.number().nullish(),
  errors: z.array(z.object({ code: z.string().nullish(), message: z.string().nullish() })).nullish(),
  _links: z.object({ created_dataset: z.object({ id: z.string() }).nullish() }).nullish(),
});
const submittedSchema = z.object({ id: z.string(), datasetName: z.string(), sql: z.string(), version: z.string() });

type Query = z.infer<typeof querySchema>;
type Submitted = z.infer<typeof submittedSchema>;

/** Queries are metered, so one that an earlier attempt submitted for the same rows is taken up again. */
async function submit(platform: Platform, sql: string, version: string, { journal }: Reading): Promise<Submitted> {
  const earlier = submittedSchema.safeParse(await journal?.restore()).data;
  if (earlier?.sql === sql && earlier.version === version) return earlier;
  const datasetName = `braise_copy_${randomToken()}`;
  const ctasParameters = { datasetName, description: 'A copy that Braise deletes once it has read it.' };
  const body = { dbName: `${platform.credentials.sandbox}:all`, sql, name: datasetName, ctasParameters };
  const { id } = await platform.json(querySchema, '/query/queries', { method: 'POST', body, once: true });
  await journal?.save({ id, datasetName, sql, version });
  return { id, datasetName, sql, version };
}

async function finished(platform: Platform, id: string): Promise<Query> {
  for (let looks = 1; ; looks++) {
    const query = await platform.json(querySchema, route`/query/queries/${id}`, { isNew: true });
    if (query.state === 'SUCCESS') return query;
    if (['FAILED', 'KILLED', 'TIMEOUT'].includes(query.state)) {
      const errors = (query.errors ?? [])
        .map(({ code, message }) => [code, message].filter(Boolean).join(' '))
        .join('; ');
      throw new BraiseError(
        `The query ${id} ended as ${query.state}${errors && ` (${shorten(redact(errors), 400)})`}. See the Platform's query log, or use --set read.via=files.`,
      );
    }
    await backOff(looks);
  }
}

async function remove(platform: Platform, copy: PlatformDataset, { warn, journal }: Reading): Promise<void> {
  await journal?.save(null);
  await platform.send(route`/catalog/dataSets/${copy.id}`, { method: 'DELETE' }).catch((error: unknown) => {
    warn?.(`The dataset ${copy.name} is a copy that is needed no more. Delete it in the Platform. ${messageOf(error)}`);
  });
}

/** Has Query Service copy the rows into a new dataset, reads that, and deletes it. `version` tells the source's states apart. */
export async function readByBatchQuery(
  platform: Platform,
  database: Database,
  source: PlatformDataset,
  version: string,
  options: Reading,
): Promise<Layout> {
  const { id, datasetName } = await submit(platform, `SELECT * FROM ${rowsOf(source, options)}`, version, options);
  const { rowCount, _links } = await finished(platform, id);
  const copyId = _links?.created_dataset?.id;
  for (let looks = 1; looks <= LOOKS; await backOff(looks++)) {
    const copy = await (copyId
      ? getDataset(platform, copyId, { isNew: true })
      : findDatasetNamed(platform, datasetName));
    if (!copy) continue;
    // Only a dataset with the name that we drew is ours to delete.
    const clear = async (): Promise<void> => (copy.name === datasetName ? remove(platform, copy, options) : undefined);
    const batches = await currentBatches(platform, copy);
    if (batches.length === 0 && rowCount === 0) {
      await clear();
      throw new BraiseError('The query found no rows. Check the dataset and the timeframe.');
    }
    const layout = batches.length > 0 ? await readBatches(platform, database, batches, options) : undefined;
    if (!layout || layout.rows < (rowCount ?? 0)) continue;
    await clear();
    return layout;
  }
  throw new Error(
    `The query ${id} copied ${formatCount(rowCount ?? 0)} rows, but Catalog does not show them all in ${datasetName}.`,
  );
}
