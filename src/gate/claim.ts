import { Registry } from '../registry/registry.js';
import type { ModelVersion } from '../registry/model-version.js';
import { hasSameRecipe } from './same-recipe.js';
import type { Gate } from './scope.js';
import type { Claim } from './verdict.js';

/** `goesOn` says that the challenger reads no new column, was tested on its newest rows, and has then learned from those too. */
export async function claimOf(
  { scope, inUse, changes }: Gate,
  champion: ModelVersion,
  { isFresher, goesOn }: { isFresher: boolean; goesOn: boolean },
): Promise<Claim> {
  let losses = 0;
  for (const version of await new Registry(scope.store).losersTo(champion.name, champion.version))
    if (await hasSameRecipe(inUse, version)) losses++;
  const areOldRowsUnchanged = !changes.isRewritten && changes.revisions.length === 0;
  const isContinuation = isFresher && goesOn && areOldRowsUnchanged && (await hasSameRecipe(inUse, champion));
  return { isFresher, isContinuation, losses };
}
