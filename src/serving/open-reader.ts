import type { ReadOptions } from '../config/read-options.js';
import type { Database } from '../data/database.js';
import type { Field } from '../data/field.js';
import type { ModelBundle } from '../model/model-bundle.js';
import type { Profile } from '../model/profile.js';
import { Catalog } from '../registry/catalog.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import { TableReader } from './raw-table.js';

export interface StoredBundle {
  store: Store;
  version: ModelVersion;
  bundle: ModelBundle;
}

/** Reads a caller's values into the columns `fields` as training read its own. `options` are the recipe's. */
export async function openReader(
  { store, version: { objects }, bundle }: StoredBundle,
  database: Database,
  fields: Field[],
  options: ReadOptions,
): Promise<TableReader> {
  const kept = await bundle.readOptions(async (datasetId) => (await new Catalog(store).find(datasetId))?.options);
  const profile = objects.profile ? await store.getValue<Profile>(objects.profile) : undefined;
  const loaded = await store.getValue<Field[]>(objects.schema);
  return new TableReader(database, fields, { ...options, ...kept }, profile, loaded);
}
