import { setTimeout as sleep } from 'node:timers/promises';
import { redact } from '../src/base/secrets.js';
import { inputIdOf } from '../src/config/input-id.js';
import type { ConfigProperties } from '../src/config/properties.js';
import { tenantOf } from '../src/config/read-options.js';
import { setting } from '../src/config/settings.js';
import type { Connector, Journal, Origin, Writing } from '../src/connectors/connector.js';
import { withoutPassword } from '../src/connectors/dataset-id.js';
import { alignedColumns } from '../src/connectors/files/original.js';
import { findScheme } from '../src/connectors/schemes.js';
import type { Checkpoint, Task } from '../src/contracts/values.js';
import type { DataFrame, Session } from '../src/data/dataframe.js';
import { foldName } from '../src/data/field.js';
import type { Layout } from '../src/data/layout.js';
import { readable } from '../src/data/plan.js';
import { storedLayout, type Relation } from '../src/data/relation.js';
import { readUsage } from '../src/model/usage.js';
import type { Output } from '../src/outputs/output.js';
import { countReplaced, locate, unlessRefused } from '../src/outputs/reads.js';
import { Catalog } from '../src/registry/catalog.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import type { Store } from '../src/store/store.js';
import type { JobLink } from './job.js';
import type { RunOutputs } from './run-outputs.js';

const ANSWER_MS = 10_000;

/** What a write needs of its stage's context. */
interface WritingStage {
  store: Store;
  session: Session;
  config: ConfigProperties;
  task: Task;
  link: JobLink;
  outputs: RunOutputs;
  stageCode: { version?: ModelVersion };
  original?: Layout;
  loaded?: Checkpoint;
  mustSaveRows: boolean;
  written: { datasetId: string; rows: number }[];
  open(checkpoint: Checkpoint): Promise<DataFrame>;
  warn(message: string): void;
}

function originOf({ original, store, stageCode, config }: WritingStage, relation: Relation): Origin | undefined {
  if (!original || !setting(config, 'write.asTyped')) return undefined;
  const isAmount = async (column: string): Promise<boolean> => {
    const usage = await readUsage(store, stageCode.version?.objects.usage);
    return [usage?.label, ...(usage?.reads ?? [])].some((name) => foldName(name ?? '') === foldName(column));
  };
  return { original, aligned: alignedColumns(relation, original), isAmount };
}

/** After a write. Whether the input is a folder or glob that now takes in the output too. */
async function hasJoinedInput({ store, config, task }: WritingStage, { place }: Output): Promise<boolean> {
  const input = inputIdOf(config, task);
  if (!input || !place || findScheme(input)?.holds === 'tables') return false;
  const sources = await unlessRefused(() => locate(new Catalog(store).connect(input)));
  return sources !== undefined && countReplaced(sources, place) > 0;
}

/**
 * A write holds its place's lock while it asks whether this attempt is still the current one. If the worker or the server
 * is frozen, others must not wait for it. So the write then lets go, and starts again once it has its answer.
 */
async function whileCurrent<T>(link: JobLink, write: (confirm: () => Promise<void>) => Promise<T>): Promise<T> {
  const late: Promise<void>[] = [];
  const confirm = async (): Promise<void> => {
    const answer = link.confirm();
    const isLate = await Promise.race([answer.then(() => false), sleep(ANSWER_MS, true, { ref: false })]);
    if (!isLate) return;
    late.push(answer);
    throw new Error('The worker does not answer.');
  };
  try {
    return await write(confirm);
  } catch (error) {
    if (late.length === 0) throw error;
    await Promise.all(late);
    return whileCurrent(link, write);
  }
}

/** What a stage's `data.write` does. `once` is the same on every retry, so that the rows arrive once. */
export async function writeDataset(
  context: WritingStage,
  datasetId: string,
  data: DataFrame,
  once: { idempotencyKey: string; journal: Journal },
): Promise<void> {
  const { loaded, session, config, link } = context;
  const { database } = session;
  const relation = await data.relation();
  const query = await readable(database, relation);
  const output = await context.outputs.open(datasetId);
  if (context.mustSaveRows && (await data.count()) === 0) {
    const read = (): ReturnType<Connector['read']> => new Catalog(context.store).connect(datasetId).read(database, {});
    await context.outputs.requireEmpty(output, async () => (await read()).layout.rows);
  }
  const writing: Writing = {
    ...once,
    stored: storedLayout(relation),
    origin: originOf(context, relation),
    input: loaded && (async () => (await (await context.open(loaded)).relation()).query),
    warn: (message) => context.warn(message),
    spreadsheetSafe: setting(config, 'write.spreadsheetSafe'),
    tenantId: tenantOf(config),
    now: () => session.now,
  };
  const { rows, isInPlace } = await whileCurrent(link, (confirm) =>
    output.write(database, query, { ...writing, confirm }),
  );
  const shown = redact(withoutPassword(datasetId));
  if (loaded && !isInPlace && (await hasJoinedInput(context, output)))
    context.warn(
      `${shown} lies among the input's files, so the next run would read it as input. Move it, and give --out a place outside the input.`,
    );
  context.written.push({ datasetId: shown, rows });
}
