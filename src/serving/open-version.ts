import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Home } from '../base/home.js';
import { ConfigProperties } from '../config/properties.js';
import { openSession } from '../connectors/local-session.js';
import type { Session } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import { loadStages } from '../ml/persistence.js';
import { TrainedModel } from '../ml/trained-model.js';
import { ModelBundle } from '../model/model-bundle.js';
import { hasCustomStages, reviveModel } from '../model/saved-model.js';
import type { Bundle } from '../recipe/bundle.js';
import { loadBundle } from '../recipe/load-bundle.js';
import { KnownRecipes } from '../registry/known-recipes.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';

/** @internal A registered model, ready to apply outside any run. */
export interface OpenVersion {
  version: ModelVersion;
  bundle: ModelBundle;
  model: TrainedModel;
  inputs: Field[];
  /** The session is made when first asked for, with a scratch folder that lasts until `close` or the program's end. */
  session: () => Session;
  close: () => Promise<void>;
}

/** Where the recipe's packages are looked for: beside its file if this machine ran it, else in the working directory. */
export function folderOf(home: Home, version: ModelVersion): string {
  const file = existsSync(`${home.root}/recipes`) ? new KnownRecipes(home).fileOf(version) : undefined;
  return file && existsSync(file) ? dirname(file) : process.cwd();
}

/** @internal */
export async function openVersion(home: Home, store: Store, version: ModelVersion): Promise<OpenVersion> {
  const bundle = new ModelBundle(store, version, async (code) =>
    loadBundle(await store.getValue<Bundle>(code), folderOf(home, version), session().database.folder),
  );
  const saved = await bundle.saved();

  let opened: ReturnType<typeof openSession> | undefined;
  const tidy = (): void => opened && rmSync(opened.database.folder, { recursive: true, force: true });
  const session = (): Session => {
    if (!opened) process.once('exit', tidy);
    return (opened ??= openSession());
  };
  const close = async (): Promise<void> => {
    process.off('exit', tidy);
    await opened?.close();
    opened = undefined;
  };
  const opening = { version, bundle, inputs: saved.inputs, session, close };
  if (!saved.hooked && !hasCustomStages(saved)) {
    return { ...opening, model: new TrainedModel(loadStages(saved.features), loadStages(saved.pipeline ?? [])) };
  }

  const { recipe, values } = await bundle.forScoring('modelCode');
  return {
    ...opening,
    model: await reviveModel({ recipe, config: new ConfigProperties(values, 'score'), session: session() }, saved),
  };
}
