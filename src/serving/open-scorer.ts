import { BraiseError } from '../base/errors.js';
import type { Home } from '../base/home.js';
import { remembered } from '../base/maps.js';
import { Findings, stopsRun } from '../checks/findings.js';
import { checkSettings } from '../checks/settings.js';
import { ConfigProperties } from '../config/properties.js';
import type { ReadOptions } from '../config/read-options.js';
import type { DataFrame } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import { kindOfVersion } from '../kinds/list.js';
import { labelOf } from '../ml/learner.js';
import { listen } from '../ml/messages.js';
import { mentions } from '../model/columns-read.js';
import { withExtras } from '../model/extras.js';
import { ModelBundle } from '../model/model-bundle.js';
import { stillProbed } from '../model/row-dependence.js';
import { reviveModel } from '../model/saved-model.js';
import { readUsage } from '../model/usage.js';
import type { Bundle } from '../recipe/bundle.js';
import { loadBundle } from '../recipe/load-bundle.js';
import type { Recipe } from '../recipe/recipe.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import { openReader } from './open-reader.js';
import { folderOf } from './open-version.js';
import { Scorer } from './scorer.js';
import type { LoadedScorer } from './scoring.js';
import { ServingSession, Surroundings } from './serving-session.js';
import { NO_SHAPING, shapingOf } from './shaping.js';

async function casesOf(store: Store, version: ModelVersion, config: ConfigProperties): Promise<LoadedScorer['cases']> {
  const { fromLog } = kindOfVersion(version);
  if (!fromLog) return undefined;
  const make = await fromLog.caseMaker(store, version);
  return { make: (events, asOf) => make(config, events, asOf), features: await fromLog.features(store, version) };
}

/**
 * Opens all of a version's bundle. Its files go into the folder `scratch`, which the caller removes. With `transformed`,
 * the scorer takes rows as they are after the transformer, and reads them with those options.
 */
export async function openScorer(
  home: Home,
  store: Store,
  version: ModelVersion,
  scratch: string,
  transformed?: ReadOptions,
): Promise<Scorer> {
  const session = new ServingSession(new Surroundings(store, scratch));
  // The stages' warnings are dropped, since they would come with each request and quote its values.
  listen(session, { warning: () => undefined });
  const recipes = new Map<string, Promise<Recipe>>();
  let source = '';
  const bundle = new ModelBundle(store, version, (ref) =>
    remembered(recipes, ref, async () => {
      const code = await store.getValue<Bundle>(ref);
      source += code.code;
      return loadBundle(code, folderOf(home, version), scratch);
    }),
  );
  const saved = await bundle.saved();
  const trained = transformed ? saved.inputs : await store.getValue<Field[]>(version.objects.schema);
  const { recipe, values } = await bundle.forScoring('modelCode');
  // Requests are small, and other threads would only wait for one another.
  await session.database.useThreads(1);
  const config = new ConfigProperties(values, 'score');
  const model = await reviveModel({ recipe, config, session }, saved);
  const shaping = transformed
    ? { ...NO_SHAPING, options: transformed }
    : await shapingOf(await bundle.forScoring('transformerCode'), session, trained);

  const reader = await openReader({ store, version, bundle }, session.database, trained, shaping.options);
  const usage = await readUsage(store, version.objects.usage);
  const label = usage?.label ?? labelOf(saved.pipeline ?? []);
  const isNamed = ({ name }: Field): boolean => name !== label && mentions(source, name);
  const scoring = {
    cases: transformed ? undefined : await casesOf(store, version, config),
    afterTransformer: (loaded: DataFrame, data: DataFrame) =>
      kindOfVersion(version).afterTransformer?.(config, loaded, data),
    async checkHistory(rows: DataFrame): Promise<string[]> {
      const found = new Findings(kindOfVersion(version).checks, checkSettings(config));
      await found.ask((check) => check.picked?.({ rows, model, usage, loaded: trained }));
      const stop = found.findings.find((finding) => stopsRun(finding, found.settings));
      if (stop) throw new BraiseError(stop.message);
      return found.findings.map(({ message }) => message);
    },
    session,
    shaping,
    model,
    config,
    inputs: saved.inputs,
    profile: reader.profile,
    probed: stillProbed(usage?.probed, config),
  };
  return new Scorer(scoring, { trained, reader, isNamed }, (extras) =>
    withExtras(model, extras, { store, config, intervals: version.objects.ranges, inputs: saved.inputs }),
  );
}
