import type { Ref } from '../contracts/values.js';
import type { Field } from '../data/field.js';
import type { TrainedModel } from '../ml/trained-model.js';
import type { Store } from '../store/store.js';
import { hasCustomStages, hasHooks, reviveModel, type SavedModel, type Scope } from './saved-model.js';

/** A recipe, with the store that its models are in. */
export type StoredScope = Scope & { store: Store };

/** The last model of built-in stages, kept because every partition asks for it and its trees are compiled once. */
let recent: { ref: Ref; saved: SavedModel } | undefined;

async function readModel({ store }: StoredScope, ref: Ref): Promise<SavedModel> {
  if (recent?.ref === ref) return recent.saved;
  const saved = await store.getValue<SavedModel>(ref);
  // A model with the recipe's own stages is not kept, since their code could change the parameters.
  if (saved.pipeline && !hasCustomStages(saved)) recent = { ref, saved };
  return saved;
}

/** Whether applying the model runs any of the recipe's code. */
export async function runsRecipeCode(scope: StoredScope, ref: Ref): Promise<boolean> {
  return hasHooks(scope.recipe) || hasCustomStages(await readModel(scope, ref));
}

/** The columns that the model was trained on. */
export async function inputsOf(scope: StoredScope, ref: Ref): Promise<Field[]> {
  return (await readModel(scope, ref)).inputs;
}

export async function openModel(scope: StoredScope, ref: Ref): Promise<TrainedModel> {
  return reviveModel(scope, await readModel(scope, ref));
}
