import type { ConfigProperties } from '../config/properties.js';
import { tenantOf } from '../config/read-options.js';
import type { Connector } from '../connectors/connector.js';
import type { DataFrame } from '../data/dataframe.js';
import { readable } from '../data/plan.js';
import { outputDatasetId } from './components.js';
import { PlatformSaver } from './platform.js';
import { componentFor, type Recipe } from './recipe.js';

/** Where the scores go, and which of their columns. Of a saver with code of its own, that is not known. */
function destinationOf(recipe: Recipe, config: ConfigProperties): ReturnType<PlatformSaver['destination']> | undefined {
  const saver = componentFor(recipe, 'saver', 'score');
  if (!saver) return { address: outputDatasetId(config), pick: (rows) => rows };
  return saver instanceof PlatformSaver && saver.save === PlatformSaver.prototype.save
    ? saver.destination(config)
    : undefined;
}

/** Fails before the scoring if the output would not take its result. Rows are scored only for an output that asks. */
export async function checkResults(
  { recipe, config }: { recipe: Recipe; config: ConfigProperties },
  connect: (datasetId: string) => Connector,
  data: DataFrame,
  /** Scores some rows, or gives undefined where that takes the recipe's own code, which may be costly or have effects. */
  score: (rows: DataFrame) => Promise<DataFrame | undefined>,
  /** The rows before the transformer. */
  loaded = data,
): Promise<void> {
  const destination = destinationOf(recipe, config);
  if (!destination) return;
  const { database } = data.session;
  const queryOf = async (rows: DataFrame): Promise<string> => readable(database, await rows.relation());
  await connect(destination.address).checkResults?.(database, {
    tenantId: tenantOf(config),
    input: () => queryOf(data),
    loaded: () => queryOf(loaded),
    async rows(most) {
      const scored = await score(data.limit(most));
      return scored && queryOf(destination.pick(scored));
    },
  });
}
