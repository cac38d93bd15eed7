import type { Ref } from '../src/contracts/runs.js';
import type { TrainedModel } from '../src/ml/trained-model.js';
import { hasCustomStages, hasHooks, reviveModel, type SavedModel } from '../src/model/saved-model.js';
import type { StageContext } from './stage-context.js';

export type { SavedModel };

/** The last model of built-in stages, kept because every partition asks for it and its trees are compiled once. */
let recent: { ref: Ref; saved: SavedModel } | undefined;

async function readModel({ store }: StageContext, ref: Ref): Promise<SavedModel> {
  if (recent?.ref === ref) return recent.saved;
  const saved = await store.getValue<SavedModel>(ref);
  // The recipe's own code could change what it is given.
  if (saved.pipeline && !hasCustomStages(saved)) recent = { ref, saved };
  return saved;
}

/** Whether applying the model runs any of the recipe's code. */
export async function runsRecipeCode(context: StageContext, ref: Ref): Promise<boolean> {
  return hasHooks(context.recipe) || hasCustomStages(await readModel(context, ref));
}

export async function openModel(context: StageContext, ref: Ref): Promise<TrainedModel> {
  return reviveModel(context, await readModel(context, ref));
}
