// One save makes one successful batch. A batch is noted in the journal before it can be completed, and is completed only
// by the current attempt. The next attempt aborts it or sees it succeed, and only then opens another.
import * as z from 'zod';
import { BraiseError } from '../../base/errors.js';
import { redact } from '../../base/secrets.js';
import { formatCount, plural, shorten } from '../../base/text.js';
import type { Writing } from '../connector.js';
import { findBatches, getBatch, isSuccessful, type Batch } from './catalog.js';
import { Refusal, backOff } from './http.js';
import { route, type Platform } from './platform.js';
import { upload, type UploadLimits } from './upload.js';

const CREATE_TRIES = 5;
const GIVEN_UP = ['aborted', 'abandoned'];
const ENDED_BADLY = ['failed', 'failure', 'stalled', 'inactive', 'deleted'];

const noteSchema = z.object({ id: z.string(), number: z.number() });

function causesOf({ errors }: Batch): string {
  const causes = (errors ?? []).slice(0, 5).map(({ code, description, rows, recordCount }) => {
    const where = rows?.length ? `rows ${rows.slice(0, 5).join(', ')}` : recordCount && plural(recordCount, 'row');
    return [code, description?.replace(/\.$/, '')].filter(Boolean).join(': ') + (where ? ` (${where})` : '');
  });
  return causes.length > 0 ? `: ${shorten(redact(causes.join('; ')), 1000)}` : '';
}

/** With partial ingestion, a batch succeeds although some of its rows were turned away. */
function requireWhole(batch: Batch): void {
  const { inputRecordCount: sent, outputRecordCount: taken, failedRecordCount } = batch.metrics ?? {};
  const stated = [batch.failedRecordCount, failedRecordCount].filter((count) => typeof count === 'number');
  const failed = stated.length > 0 ? Math.max(...stated) : (sent ?? 0) - (taken ?? Infinity);
  if (!(failed > 0)) return;
  throw new BraiseError(
    `Adobe rejected ${sent ? `${formatCount(failed)} of the ${plural(sent, 'row')}` : plural(failed, 'row')} in the batch ${batch.id}${causesOf(batch)}. ` +
      "The other rows are in the dataset. The batch's error diagnostics in the Platform show the rejected ones. " +
      'Mend them, and delete that batch before saving again, or its rows will be there twice.',
  );
}

function rejection(batch: Batch): BraiseError {
  const { id, status } = batch;
  const remedy = status.startsWith('fail')
    ? "Nothing was saved. Make the columns' names and types those of the dataset's schema."
    : 'Look at that batch in the Platform before saving again.';
  return new BraiseError(`The batch ${id} ended as ${status}${causesOf(batch)}. ${remedy}`);
}

/** Waits for a batch to end, and says whether its rows are in, or it was given up. */
async function verdict(platform: Platform, id: string): Promise<boolean> {
  for (let looks = 1; ; looks++) {
    const batch = await getBatch(platform, id, { isNew: true });
    if (batch && isSuccessful(batch)) {
      requireWhole(batch);
      return true;
    }
    if (batch && GIVEN_UP.includes(batch.status)) return false;
    if (batch && ENDED_BADLY.includes(batch.status)) throw rejection(batch);
    await backOff(looks);
  }
}

/** A batch that was completed meanwhile refuses either action, and its verdict then tells what became of it. */
async function close(platform: Platform, id: string, action: 'COMPLETE' | 'ABORT'): Promise<void> {
  try {
    await platform.send(route`/import/batches/${id}`, { method: 'POST', query: { action } });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if ((await getBatch(platform, id, { isNew: true }))?.status !== 'loading') return;
    // Catalog may only be behind, so this is no reason to end the run.
    throw error.status === 400 ? new Error(error.message) : error;
  }
}

/** Brings an earlier attempt's batch to an end, and says whether it saved the rows. */
async function settle(platform: Platform, id: string): Promise<boolean> {
  if ((await getBatch(platform, id, { isNew: true }))?.status === 'loading') await close(platform, id, 'ABORT');
  return verdict(platform, id);
}

/** Opens a batch, unless an earlier one with this key succeeds. External IDs are numbered, since Adobe wants them unique. */
async function openBatch(
  platform: Platform,
  datasetId: string,
  key: string,
  { journal }: Writing,
): Promise<string | undefined> {
  const noted = noteSchema.safeParse(await journal?.restore()).data;
  if (noted && (await settle(platform, noted.id))) return undefined;
  let number = (noted?.number ?? 0) + 1;
  let tries = 1;
  for (;;) {
    const externalId = `braise-${key}-${number}`;
    // These were opened by a request whose reply was lost, or without a journal.
    const strays = await findBatches(platform, datasetId, externalId);
    for (const { id } of strays) if (await settle(platform, id)) return undefined;
    if (strays.length > 0) {
      number++;
      continue;
    }
    const body = { datasetId, externalId, inputFormat: { format: 'parquet' } };
    const created = await platform
      .json(z.object({ id: z.string() }), '/import/batches', { method: 'POST', body, once: true })
      .catch((error: unknown) => {
        if (error instanceof BraiseError || tries === CREATE_TRIES) throw error;
        return backOff(tries++);
      });
    if (!created) continue;
    await journal?.save({ id: created.id, number });
    return created.id;
  }
}

/** Ingests a Parquet file, and returns once Adobe has accepted its rows. */
export async function ingest(
  platform: Platform,
  datasetId: string,
  file: string,
  key: string,
  options: Writing,
  limits?: UploadLimits,
): Promise<void> {
  const id = await openBatch(platform, datasetId, key, options);
  if (id === undefined) return;
  try {
    await upload(platform, id, datasetId, file, limits);
    await options.confirm?.({});
  } catch (error) {
    await close(platform, id, 'ABORT').catch(() => undefined);
    throw error;
  }
  await close(platform, id, 'COMPLETE');
  if (!(await verdict(platform, id)))
    throw new BraiseError(`The batch ${id} was aborted in the Platform, so nothing was saved. Run the command again.`);
}
