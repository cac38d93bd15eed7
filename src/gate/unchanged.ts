// Whether a retraining would only repeat an earlier one.
import { hashJson } from '../base/hash.js';
import { aboutOf } from '../config/settings.js';
import { STAGES, STAGE_NAMES } from '../contracts/stages.js';
import type { Lineage, Ref } from '../contracts/values.js';
import type { ConfiguredCode } from '../model/model-bundle.js';
import type { ModelVersion } from '../registry/model-version.js';
import { mayHaveUnnotedReads } from '../registry/old-formats.js';
import { Registry } from '../registry/registry.js';
import type { OutsideReads, Reads } from '../store/cache.js';
import { DamagedError } from '../store/documents.js';
import { hasSameRecipe, type RecipeInUse } from './same-recipe.js';

export interface Retraining extends RecipeInUse {
  name: string;
  lineage: Lineage;
  stillHolds(reads: Reads): Promise<boolean>;
}

/** A hash of all that decides a verdict: the transformed rows, the code, and the config of the model and of the gate. */
export function hashInputs(table: Ref, { code, values }: ConfiguredCode): string {
  const config = Object.entries(values).filter(([key]) => ['model', 'judging'].includes(aboutOf(key)));
  return hashJson([table, code, config.sort()]);
}

async function readsStillHold(retraining: Retraining, version: ModelVersion): Promise<boolean> {
  if (mayHaveUnnotedReads(version, retraining.values)) return false;
  const { objects } = version;
  for (const reads of objects.reads ? await retraining.store.getValue<OutsideReads[]>(objects.reads) : [])
    if (reads === 'unknown' || !(await retraining.stillHolds(reads))) return false;
  return true;
}

/** The version that this retraining would make again, if that is whole and its fate is settled. */
export async function findUnchanged(retraining: Retraining): Promise<number | undefined> {
  const { store, name, lineage, recipe } = retraining;
  // A stage that is not to be cached reads what Braise cannot see.
  if (STAGE_NAMES.some((stage) => STAGES[stage].makesModel && recipe.stages?.[stage]?.cache === false))
    return undefined;
  const registry = new Registry(store);
  try {
    const live = await registry.liveNumber(name);
    const settled = await registry.settled(name);
    if (live !== undefined) await registry.verify(settled[0]);
    for (const version of settled) {
      // How the gate would judge is nothing to a model that is live already.
      const isLiveOne =
        version.version === live &&
        version.lineage?.table === lineage.table &&
        (await hasSameRecipe(retraining, version));
      if (!isLiveOne && version.lineage?.inputs !== lineage.inputs) continue;
      await registry.verify(version);
      if (await readsStillHold(retraining, version)) return version.version;
    }
  } catch (error) {
    // Training again may put back what is lost.
    if (!(error instanceof DamagedError)) throw error;
  }
  return undefined;
}
