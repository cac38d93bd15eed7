import type { Home } from '../base/home.js';
import { ConfigProperties } from '../config/properties.js';
import type { Field } from '../data/field.js';
import { listen } from '../ml/messages.js';
import { mentions } from '../model/columns-read.js';
import { withExtras } from '../model/extras.js';
import { ModelBundle } from '../model/model-bundle.js';
import { stillProbed } from '../model/row-dependence.js';
import { reviveModel } from '../model/saved-model.js';
import { learnedLabel } from '../model/memory.js';
import type { Profile } from '../model/profile.js';
import { readUsage } from '../model/usage.js';
import type { Bundle } from '../recipe/bundle.js';
import { loadBundle } from '../recipe/load-bundle.js';
import type { Recipe } from '../recipe/recipe.js';
import { Catalog } from '../registry/catalog.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import { folderOf } from './open-version.js';
import { TableReader } from './raw-table.js';
import { Scorer } from './scorer.js';
import { ServingSession, Surroundings } from './serving-session.js';
import { shapingOf } from './shaping.js';

/** Opens all of a version's bundle. Its files go into the folder `scratch`, which the caller removes. */
export async function openScorer(home: Home, store: Store, version: ModelVersion, scratch: string): Promise<Scorer> {
  const session = new ServingSession(new Surroundings(store, scratch));
  // They would come with each request, and quote its values.
  listen(session, { warning: () => undefined });
  const recipes = new Map<string, Recipe>();
  let source = '';
  const bundle = new ModelBundle(store, version, async (ref) => {
    if (!recipes.has(ref)) {
      const code = await store.getValue<Bundle>(ref);
      source += code.code;
      recipes.set(ref, await loadBundle(code, folderOf(home, version), scratch));
    }
    return recipes.get(ref)!;
  });
  const [saved, trained] = [await bundle.saved(), await store.getValue<Field[]>(version.objects.schema)];
  const { recipe, values } = await bundle.forScoring('modelCode');
  // Requests are small, and other threads would only wait for one another.
  await session.database.useThreads(1);
  const config = new ConfigProperties(values, 'score');
  const model = await reviveModel({ recipe, config, session }, saved);
  const shaping = await shapingOf(await bundle.forScoring('transformerCode'), session, trained);

  const kept = await bundle.readOptions(async (datasetId) => (await new Catalog(store).find(datasetId))?.options);
  const profile = version.objects.profile ? await store.getValue<Profile>(version.objects.profile) : undefined;
  const reader = new TableReader(session.database, trained, { ...shaping.options, ...kept }, profile);
  const usage = await readUsage(store, version.objects.usage);
  const label = usage?.label ?? learnedLabel(saved);
  const isNamed = ({ name }: Field): boolean => name !== label && mentions(source, name);
  const scoring = {
    session,
    shaping,
    model,
    inputs: saved.inputs,
    profile,
    probed: stillProbed(usage?.probed, config),
  };
  return new Scorer(scoring, { trained, reader, isNamed }, (extras) =>
    withExtras(model, extras, { store, config, ranges: version.objects.ranges, inputs: saved.inputs }),
  );
}
