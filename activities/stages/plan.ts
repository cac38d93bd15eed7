import { BraiseError } from '../../src/base/errors.js';
import { formatCount } from '../../src/base/text.js';
import { RESULTS_KEY } from '../../src/config/keys.js';
import { checkSheetRows } from '../../src/connectors/files/limits.js';
import type { Checkpoint } from '../../src/contracts/values.js';
import type { Field } from '../../src/data/field.js';
import { persistWhole } from '../../src/data/persist.js';
import { isVolatile } from '../../src/data/sql-tree.js';
import { kindOfVersion } from '../../src/kinds/list.js';
import { recommenderFor } from '../../src/ml/recommendation/recommender.js';
import type { TrainedModel } from '../../src/ml/trained-model.js';
import { checkScorable } from '../../src/model/name-clashes.js';
import { inputsOf, openModel } from '../../src/model/open-model.js';
import { probeModel } from '../../src/model/row-dependence.js';
import type { PickedFacts } from '../../src/checks/data-facts.js';
import { readUsage } from '../../src/model/usage.js';
import { componentFor } from '../../src/recipe/recipe.js';
import { Catalog } from '../../src/registry/catalog.js';
import { saveCheckpoint } from '../../src/store/checkpoints.js';
import { newFindings, reportFindings } from '../data-checks.js';
import { knownDependence, needsAllRows } from '../pieces/score.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** The list of their pages must fit one payload. */
const MAX_PARTITIONS = 100_000;

/** Enough partitions to use the cores and to lose little in a crash, but not so many that their cost shows. */
function defaultPartitionRows(rows: number): number {
  return Math.max(Math.min(500_000, Math.max(10_000, Math.ceil(rows / 8))), Math.ceil(rows / MAX_PARTITIONS));
}

/** It is the picked rows that count, since the first rows of their history have blank lags too. */
async function checkPicked(context: StageContext, model: TrainedModel, picked: Checkpoint): Promise<void> {
  const { store, pinnedVersion: version } = context;
  // A case's feature is blank where the entity's events are too few for it, which is no fault of the export.
  if (picked.rows === 0 || kindOfVersion(version).fromLog) return;
  const facts: PickedFacts = {
    rows: await context.open(picked),
    model,
    usage: await readUsage(store, version.objects.usage),
    loaded: await store.getValue<Field[]>(version.objects.schema),
  };
  const found = newFindings(context, kindOfVersion(version));
  await found.ask((check) => check.picked?.(facts));
  if (found.findings.length > 0) await reportFindings(context, 'features', { ...found, against: version.version });
}

/** A workbook that cannot hold the rows should not be found out only when all are scored. */
async function checkRoom({ recipe, config, store }: StageContext, rows: number): Promise<void> {
  const datasetId = componentFor(recipe, 'saver', 'score') ? undefined : config.get(RESULTS_KEY);
  if (datasetId && /\.xlsx$/i.test((await new Catalog(store).find(datasetId))?.address ?? datasetId))
    checkSheetRows(rows);
}

const hintAtKeep =
  (where = '') =>
  (error: unknown): never => {
    if (error instanceof BraiseError && /prediction|probability/i.test(where))
      throw new BraiseError(
        `--where picks rows before they are scored. To pick them by their prediction, use --keep. ${error.message}`,
      );
    throw error;
  };

export const plan: StageBody<'plan'> = async (context, input) => {
  const { session, store } = context;
  const { ref, dependsOn } = await context.pinnedModel();
  const isFleeting = input.where && (await isVolatile(session.database, input.where));
  const model = await openModel(context, ref);
  const known = await knownDependence(context, model);
  const makePlan = async () => {
    const inputs = await inputsOf(context, ref);
    const all = await context.open(input.data);
    const recommender = recommenderFor(model, inputs, await all.schema());
    if (!recommender) await checkScorable(model, inputs, all);

    // A partition is a range of rows, so rows that were picked from a larger table are written out first.
    const chosen = input.where ? all.filter(input.where) : all;
    const relation = await (recommender?.usersIn(chosen) ?? chosen).relation().catch(hintAtKeep(input.where));
    const picked = input.where || recommender || relation.lineage?.source.pick;
    const data = picked ? await saveCheckpoint(store, await persistWhole(session.database, relation)) : input.data;
    if (data.rows === 0) context.warn('There are no rows to score.');
    const warning = await recommender?.warningOn(await context.open(data));
    if (warning) context.warn(warning);
    const wanted = input.partitionRows ?? defaultPartitionRows(data.rows);
    const dependence = known ?? (data.rows > wanted ? await probeModel(model, inputs, await context.open(data)) : {});
    const partitionRows = needsAllRows(dependence) ? Math.max(1, data.rows) : wanted;
    if (dependence && needsAllRows(dependence) && kindOfVersion(context.pinnedVersion).answersEachRow)
      context.warn(
        `${model.hasCustomScore ? 'The model' : 'A stage of the model'} looks across rows, so all rows are scored as one partition.`,
      );
    if (data.rows / partitionRows > MAX_PARTITIONS) {
      throw new BraiseError(
        `That makes more than ${formatCount(MAX_PARTITIONS)} partitions. Give --partition-rows ${Math.ceil(data.rows / MAX_PARTITIONS)} or more.`,
      );
    }
    return { data, partitionRows, rows: data.rows, recommends: recommender && (true as const) };
  };
  const planned = await (isFleeting ? makePlan() : context.cached([dependsOn, known], makePlan));
  // What follows holds for a result that has a row for each row.
  if (planned.recommends) return planned;
  await checkRoom(context, planned.data.rows);
  // A transformer may add rows, such as history, for --where to leave out again.
  if (input.where && !componentFor(context.recipe, 'transformer', 'score'))
    await context.outputs.refuseLossAhead(() => Promise.resolve({ rows: planned.rows }));
  await checkPicked(context, model, planned.data);
  return planned;
};
