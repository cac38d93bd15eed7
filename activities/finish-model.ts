// What a fitted learner takes on from outside its training rows. It is never cached, since the live version may change.
import type { StageInput } from '../src/contracts/stages.js';
import type { Checkpoint, Ref } from '../src/contracts/values.js';
import { KMeansModel } from '../src/ml/clustering/k-means.js';
import { ALSModel } from '../src/ml/recommendation/als.js';
import { recommenderOf } from '../src/ml/recommendation/recommender.js';
import { inputsOf, openModel } from '../src/model/open-model.js';
import type { SavedModel } from '../src/model/saved-model.js';
import { withKeptNumbers } from './segment-numbers.js';
import type { StageContext } from './stage-context.js';

/** The class of the model's learner, if it is a built-in one. With it, no other model need be opened to be finished. */
export function learnerTypeOf({ pipeline = [] }: SavedModel): string | undefined {
  const learner = pipeline.findLast(({ params }) => 'predictionCol' in params);
  return learner?.custom ? undefined : learner?.type;
}

async function withHeldOut(context: StageContext, fitted: Ref, rows: Checkpoint): Promise<ALSModel | undefined> {
  const model = await openModel(context, fitted);
  const { learner } = model;
  const recommender = recommenderOf(model, await inputsOf(context, fitted));
  if (!recommender || !(learner instanceof ALSModel)) return undefined;
  const heldOut = await recommender.readHeldOut(await context.open(rows));
  return new ALSModel({ ...learner.params, uid: learner.uid, heldOut });
}

/** Segments take the live version's numbers, and a recommender notes the ratings that it will not learn. */
export async function finishModel(
  context: StageContext,
  fitted: Ref,
  learnerType: string | undefined,
  { tables, tested, heldOut }: StageInput<'train'>,
): Promise<Ref> {
  let learner: KMeansModel | ALSModel | undefined;
  if (learnerType === KMeansModel.name && tables) learner = await withKeptNumbers(context, fitted, tables, tested);
  if (learnerType === ALSModel.name && heldOut) learner = await withHeldOut(context, fitted, heldOut);
  if (!learner) return fitted;
  const { uid, params } = learner;
  const saved = await context.store.getValue<SavedModel>(fitted);
  const pipeline = saved.pipeline?.map((stage) => (stage.uid === uid ? { ...stage, params } : stage));
  return context.store.putValue({ ...saved, pipeline }, 'the model');
}
