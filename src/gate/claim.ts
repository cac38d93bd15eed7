import { Registry } from '../registry/registry.js';
import type { ModelVersion } from '../registry/model-version.js';
import { hasSameRecipe } from './same-recipe.js';
import type { Gate } from './scope.js';
import type { Claim } from './verdict.js';

export async function claimOf({ scope, inUse }: Gate, champion: ModelVersion, isFresher: boolean): Promise<Claim> {
  let losses = 0;
  for (const version of await new Registry(scope.store).losersTo(champion.name, champion.version))
    if (await hasSameRecipe(inUse, version)) losses++;
  return { isFresher, isSameRecipe: await hasSameRecipe(inUse, champion), losses };
}
