import { redact } from '../src/base/secrets.js';
import { tenantOf } from '../src/config/read-options.js';
import { setting } from '../src/config/settings.js';
import type { Journal, Origin } from '../src/connectors/connector.js';
import { withoutPassword } from '../src/connectors/dataset-id.js';
import { alignedColumns } from '../src/connectors/files/original.js';
import type { Checkpoint } from '../src/contracts/values.js';
import type { DataFrame } from '../src/data/dataframe.js';
import { foldName } from '../src/data/field.js';
import type { Layout } from '../src/data/layout.js';
import { readable } from '../src/data/plan.js';
import { storedLayout, type Relation } from '../src/data/relation.js';
import { readUsage } from '../src/monitoring/usage.js';
import { Catalog } from '../src/registry/catalog.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { heldBy, liesInInput, replacedBy, type SavingStage } from './in-place.js';
import type { JobLink } from './job.js';
import type { OutputGuard } from './output-guard.js';

/** What a write needs of its stage's context. */
interface WritingStage extends SavingStage {
  link: JobLink;
  outputs: OutputGuard;
  stageCode: { version?: ModelVersion };
  original?: Layout;
  loaded?: Checkpoint;
  mustSaveRows: boolean;
  written: { datasetId: string; rows: number }[];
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
  const connector = new Catalog(context.store).connect(datasetId);
  const inPlace = loaded && (await replacedBy(context, datasetId));
  inPlace?.refuseLoss(await heldBy(inPlace, context, loaded!), { fields: relation.fields, rows: await data.count() });
  const output = await context.outputs.of(datasetId);
  if (context.mustSaveRows && (await data.count()) === 0)
    await output?.requireEmpty(async () => (await connector.read(database, {})).layout.rows);
  const rows = await connector.write(database, query, {
    ...once,
    stored: storedLayout(relation),
    origin: originOf(context, relation),
    input: loaded && (async () => (await (await context.open(loaded)).relation()).query),
    warn: (message) => context.warn(message),
    confirm: () => link.confirm().then(() => output?.claim()),
    spreadsheetSafe: setting(config, 'write.spreadsheetSafe'),
    tenantId: tenantOf(config),
    now: () => session.now,
  });
  await output?.saved(rows);
  const shown = redact(withoutPassword(datasetId));
  if (loaded && !inPlace && (await liesInInput(context, datasetId)))
    context.warn(
      `${shown} lies among the input's files, so the next run would read it as input. Move it, and give --out a place outside the input.`,
    );
  context.written.push({ datasetId: shown, rows });
}
