import { BraiseError } from '../../src/base/errors.js';
import { formatCount } from '../../src/base/text.js';
import { sliceLayout } from '../../src/data/layout.js';
import { persistWhole } from '../../src/data/persist.js';
import { openCheckpoint, saveCheckpoint } from '../../src/store/checkpoints.js';
import { openModel, runsRecipeCode } from '../open-model.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** The list of their pages must fit one payload. */
const MAX_PARTITIONS = 100_000;

/** Enough partitions to use the cores and to lose little in a crash, but not so many that their cost shows. */
function defaultPartitionRows(rows: number): number {
  return Math.max(Math.min(500_000, Math.max(10_000, Math.ceil(rows / 8))), Math.ceil(rows / MAX_PARTITIONS));
}

async function modelDependencies(context: StageContext): Promise<{ ref: string; dependsOn: unknown[] }> {
  const ref = context.stageCode.version!.objects.model;
  return { ref, dependsOn: [ref, (await runsRecipeCode(context, ref)) && context.code] };
}

export const plan: StageBody<'plan'> = async (context, input) => {
  const { session, store } = context;
  const { ref, dependsOn } = await modelDependencies(context);
  return context.cached(dependsOn, async () => {
    const model = await openModel(context, ref);
    const all = await context.open(input.data);
    await model.transformSchema(await all.schema(), session);

    // A partition is a range of rows, so rows that were picked from a larger table are written out first.
    const relation = await (input.where ? all.filter(input.where) : all).relation();
    const picked = input.where || relation.lineage?.source.pick;
    const data = picked ? await saveCheckpoint(store, await persistWhole(session.database, relation)) : input.data;
    if (data.rows === 0) context.warn('There are no rows to score.');
    const partitionRows = model.rowByRow
      ? (input.partitionRows ?? defaultPartitionRows(data.rows))
      : Math.max(1, data.rows);
    if (!model.rowByRow)
      context.warn('A stage of the model looks across rows, so all rows are scored as one partition.');
    if (data.rows / partitionRows > MAX_PARTITIONS) {
      throw new BraiseError(
        `That makes more than ${formatCount(MAX_PARTITIONS)} partitions. Give --partition-rows ${Math.ceil(data.rows / MAX_PARTITIONS)} or more.`,
      );
    }
    return { data, partitionRows, rows: data.rows };
  });
};

export const score: StageBody<'score'> = async (context, { data, offset, rows }) => {
  const { ref, dependsOn } = await modelDependencies(context);
  return context.cached(dependsOn, async () => {
    const layout = await openCheckpoint(context.store, data.ref, (whole) => sliceLayout(whole, offset, rows));
    const model = await openModel(context, ref);
    const scored = await context.checkpoint(await model.score(context.session.fromLayout(layout)));
    if (scored.rows !== rows) context.warn('The model gave another number of rows than it was given.');
    return { data: scored, rows: scored.rows };
  });
};
