// What a training decides for itself, and the version that it goes on from in that.
import type { ConfigLayers, ConfigValues, Ref } from '../src/contracts/values.js';
import type { ModelVersion } from '../src/registry/model-version.js';
import { Registry } from '../src/registry/registry.js';
import { DamagedError } from '../src/store/documents.js';
import type { StageContext } from './stage-context.js';

/** A retraining or a schedule goes on from the live version, and a training by hand begins anew. */
export function fromLiveVersion<T>({ store, job }: StageContext, use: (live?: ModelVersion) => Promise<T>): Promise<T> {
  const { name, kind, schedule } = job.run;
  const goesOn = kind === 'retrain' || schedule !== undefined;
  return (goesOn ? new Registry(store).live(name).then(use) : use()).catch((error: unknown) => {
    // The check of the data tells of a live model that is damaged.
    if (error instanceof DamagedError) return use();
    throw error;
  });
}

/** Gives the settings that the run's later stages are to have. */
export async function storeInferred({ store, job }: StageContext, inferred: ConfigValues): Promise<Ref> {
  const layers = await store.getValue<ConfigLayers>(job.run.settings);
  return store.putValue({ ...layers, inferred }, 'the config');
}
