// What a version's own code does to raw rows before the model gets them.
import { INPUT_KEYS } from '../config/keys.js';
import { ConfigProperties } from '../config/properties.js';
import { readOptionsOf, withoutBlanks, type ReadOptions } from '../config/read-options.js';
import { Session, type DataFrame } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import { expectDataFrame } from '../ml/trained-model.js';
import type { ConfiguredCode } from '../model/model-bundle.js';
import type { DataLoader } from '../recipe/components.js';
import { componentFor } from '../recipe/recipe.js';

/** The dataset ID under which a recipe's loader finds the rows of a request. */
const REQUEST = 'request.jsonl';

export interface Shaping {
  apply: (rows: DataFrame) => Promise<DataFrame>;
  /** There is no code to run. */
  isIdle: boolean;
  hasLoader: boolean;
  /** False where the recipe says that its code reads things that Braise cannot see. */
  mayCache: boolean;
  /** What the recipe's config and its loader say about reading. */
  options: ReadOptions;
}

/** The same session, but for reading the task's dataset. */
class RequestSession extends Session {
  /** Set once a loader has asked for the rows. */
  options?: ReadOptions;

  constructor(private readonly rows: DataFrame) {
    super(rows.session.database, rows.session.host);
  }

  override read(datasetId: string, options: ReadOptions = {}): DataFrame {
    if (datasetId !== REQUEST) return super.read(datasetId, options);
    this.options = options;
    return this.rows;
  }
}

/** Undefined for a loader that gets its rows elsewhere: a request then holds them as that loader would give them. */
async function optionsOfLoader(loader: DataLoader, config: ConfigProperties, rows: DataFrame) {
  const session = new RequestSession(rows);
  try {
    await loader.load(config, session);
  } catch {
    // It may insist on rows, or on a source that only a run can reach.
  }
  return session.options;
}

/** For rows that have been through the loader and the transformer already. */
export const NO_SHAPING: Shaping = {
  apply: (rows) => Promise.resolve(rows),
  isIdle: true,
  hasLoader: false,
  mayCache: true,
  options: {},
};

export async function shapingOf(
  { recipe, values }: ConfiguredCode,
  session: Session,
  fields: Field[],
): Promise<Shaping> {
  const config = new ConfigProperties({ ...values, [INPUT_KEYS.score]: REQUEST }, 'score');
  const transformer = componentFor(recipe, 'transformer', 'score');
  const recipeLoader = componentFor(recipe, 'loader', 'score');
  const given = recipeLoader && (await optionsOfLoader(recipeLoader, config, session.empty(fields)));
  const loader = given && recipeLoader;
  return {
    async apply(rows) {
      const loaded = loader ? expectDataFrame(await loader.load(config, new RequestSession(rows)), 'load') : rows;
      return transformer ? expectDataFrame(await transformer.transform(config, loaded), 'transform') : loaded;
    },
    isIdle: !loader && !transformer,
    hasLoader: loader !== undefined,
    mayCache: recipe.stages?.transform?.cache !== false && recipe.stages?.load?.cache !== false,
    options: { ...readOptionsOf(config), ...withoutBlanks(given ?? {}) },
  };
}
