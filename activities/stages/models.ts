import { hasCustomStages, hasHooks, reviveModel, type SavedModel } from '../../src/recipe/saved-model.js';
import type { TrainedModel } from '../../src/recipe/trained-model.js';
import type { Ref } from '../../workflows/types.js';
import type { StageContext } from '../stage-context.js';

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
