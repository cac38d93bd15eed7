import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { BraiseError, messageOf } from '../../base/errors.js';
import { randomToken } from '../../base/hash.js';
import { redact } from '../../base/secrets.js';
import { formatCount, shorten } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import type { Layout } from '../../data/layout.js';
import type { Reading } from '../connector.js';
import { currentBatches, findDatasetNamed, getDataset, type PlatformDataset } from './catalog.js';
import { persistRecords } from './columns.js';
import { Refusal, backOff } from './http.js';
import { Platform, route } from './platform.js';
import { rowsOf } from './query.js';
import { readBatches } from './read-batches.js';
import { shapeOfXdm, typeOf } from './shape.js';

/** With `backOff`, about two minutes for Catalog to show what a query made. */
const LOOKS = 10;
const ENDED_BADLY = ['FAILED', 'KILLED', 'TIMEOUT'];
/** An activity that records a run's end has ten seconds. */
const ABANDON_MS = 6000;

const querySchema = z.object({
  id: z.string(),
  state: z.string(),
  rowCount: z.number().nullish(),
  errors: z
    .array(z.object({ code: z.union([z.string(), z.number()]).nullish(), message: z.string().nullish() }))
    .nullish(),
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
  const { id } = await platform
    .json(querySchema, '/query/queries', { method: 'POST', body, once: true })
    .catch((error: unknown) => {
      if (error instanceof Refusal && error.status !== 401)
        error.message +=
          ' Batch queries need the Data Distiller add-on. Without it, use --set read.via=files or read.via=interactive.';
      throw error;
    });
  await journal?.save({ id, datasetName, sql, version });
  return { id, datasetName, sql, version };
}

async function finished(platform: Platform, id: string): Promise<Query> {
  for (let looks = 1; ; looks++) {
    const query = await platform.json(querySchema, route`/query/queries/${id}`, { isNew: true });
    if (query.state === 'SUCCESS') return query;
    if (ENDED_BADLY.includes(query.state)) {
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
      const shape = shapeOfXdm(source.observableSchema);
      if (!shape) throw new BraiseError('The query found no rows. Check the dataset and the timeframe.');
      return persistRecords(database, `select unnest(null::${typeOf(shape)}) limit 0`, source, options);
    }
    // The query has picked the rows, and all must be counted.
    const whole = batches.map((batch) => ({ ...batch, availableDates: undefined }));
    const layout = batches.length > 0 ? await readBatches(platform, database, source, whole, options) : undefined;
    if (!layout || layout.rows < (rowCount ?? 0)) continue;
    await clear();
    return layout;
  }
  throw new Error(
    `The query ${id} copied ${formatCount(rowCount ?? 0)} rows, but Catalog does not show them all in ${datasetName}.`,
  );
}

/** Cancels the query that a read noted in its journal, and deletes its copy. Gives a warning if that could not be done. */
export async function abandonQuery(noted: unknown): Promise<string | undefined> {
  const query = submittedSchema.safeParse(noted).data;
  if (!query) return undefined;
  const clear = async (): Promise<undefined> => {
    const platform = new Platform();
    const cancel = { method: 'PATCH', body: { op: 'cancel' } };
    await platform.send(route`/query/queries/${query.id}`, cancel).catch((error: unknown) => {
      // It has ended already.
      if (!(error instanceof Refusal && error.status === 409)) throw error;
    });
    const copy = await findDatasetNamed(platform, query.datasetName);
    if (copy) await platform.send(route`/catalog/dataSets/${copy.id}`, { method: 'DELETE' });
  };
  const late = sleep(ABANDON_MS, 'Adobe did not answer in time.', { ref: false });
  const cause = await Promise.race([clear().catch(messageOf), late]);
  return (
    cause &&
    `Cancel the query ${query.id} and delete the dataset ${query.datasetName} in the Platform, if they are still there. ${shorten(redact(cause), 250)}`
  );
}
