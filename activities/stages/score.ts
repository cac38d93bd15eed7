import type { Checkpoint, Ref } from '../../src/contracts/values.js';
import { sliceLayout, type Layout } from '../../src/data/layout.js';
import { recommenderFor } from '../../src/ml/recommendation/recommender.js';
import { scoreBeside } from '../../src/model/name-clashes.js';
import { inputsOf, openModel } from '../../src/model/open-model.js';
import { openCheckpoint } from '../../src/store/checkpoints.js';
import { listLengthIn } from '../recommending.js';
import { forPartitions } from '../selection.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

export async function scoreRows(context: StageContext, model: Ref, rows: Layout): Promise<Checkpoint> {
  const given = context.session.fromLayout(rows);
  const trained = await openModel(context, model);
  const warn = (message: string): void => context.warn(message);
  const inputs = await inputsOf(context, model);
  const recommender = recommenderFor(trained, inputs, await given.schema());
  if (recommender) return context.checkpoint(recommender.recommend(given, listLengthIn(context.config)), 'piece');
  const result = await scoreBeside(await forPartitions(context, trained, inputs), inputs, given, warn);
  const scored = await context.checkpoint(result, 'piece');
  if (trained.keepsRows && scored.rows !== rows.rows)
    context.warn('The model gave another number of rows than it was given.');
  return scored;
}

export const score: StageBody<'score'> = async (context, { data, offset, rows }) => {
  const { ref, dependsOn } = await context.pinnedModel();
  return context.cached(dependsOn, async () => {
    const layout = await openCheckpoint(context.store, data.ref, (whole) => sliceLayout(whole, offset, rows));
    const scored = await scoreRows(context, ref, layout);
    return { data: scored, rows: scored.rows };
  });
};
