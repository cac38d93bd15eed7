import type { ConfigProperties } from '../config/properties.js';
import { tenantOf } from '../config/read-options.js';
import type { Connector } from '../connectors/connector.js';
import type { DataFrame } from '../data/dataframe.js';
import { readable } from '../data/plan.js';
import type { TrainedModel } from '../ml/trained-model.js';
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

/** Fails before the scoring if the output would not take its result. The model is opened only for an output that asks. */
export async function checkResults(
  { recipe, config }: { recipe: Recipe; config: ConfigProperties },
  connect: (datasetId: string) => Connector,
  data: DataFrame,
  open: () => Promise<TrainedModel>,
): Promise<void> {
  const destination = destinationOf(recipe, config);
  if (!destination) return;
  const { database } = data.session;
  const queryOf = async (rows: DataFrame): Promise<string> => readable(database, await rows.relation());
  await connect(destination.address).checkResults?.(database, {
    tenantId: tenantOf(config),
    input: () => queryOf(data),
    async rows(most) {
      const model = await open();
      // The recipe's own code may be costly, or have effects, so it is not run ahead.
      const isKnown = await model.transformSchema(await data.schema(), data.session);
      return isKnown && queryOf(destination.pick(await model.score(data.limit(most))));
    },
  });
}
