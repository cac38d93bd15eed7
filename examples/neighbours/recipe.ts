// A custom train and score around another library, ml-knn: braise train examples/neighbours/recipe.ts
// It tells penguin species apart, in the Palmer Station table that vega-datasets ships.
import { Table, tableFromArrays } from 'apache-arrow';
import { Imputer, Pipeline, PipelineFactory, StandardScaler, VectorAssembler, defineRecipe } from 'braise';
import type { ConfigProperties, DataFrame } from 'braise';
import KNN from 'ml-knn';

const MEASURES = ['Beak Length (mm)', 'Beak Depth (mm)', 'Flipper Length (mm)', 'Body Mass (g)'];
const FILLED = MEASURES.map((_, i) => `filled${i}`);

/** Any JSON value can be a model. For nearest neighbours it is the training rows. */
interface Known {
  points: number[][];
  species: string[];
}

class Neighbours extends PipelineFactory<Known> {
  override async train(config: ConfigProperties, data: DataFrame) {
    const rows = await data
      .select('features', 'Species')
      .dropNulls('Species')
      .collect<{ features: number[]; Species: string }>();
    return { points: rows.map((row) => row.features), species: rows.map((row) => row.Species) };
  }

  override score(config: ConfigProperties, data: DataFrame, { points, species }: Known) {
    const knn = new KNN(points, species, { k: config.number('k') });
    return data.mapBatches((batch) => {
      const features = batch.getChild('features');
      if (!features) throw new Error('The rows have no features.');
      const prediction = Array.from(features, (point: Iterable<number>) => knn.predict([[...point]])[0]);
      return new Table(batch).assign(tableFromArrays({ prediction }));
    });
  }
}

export default defineRecipe({
  name: 'neighbours',
  config: {
    datasetId: new URL('../../node_modules/vega-datasets/data/penguins.json', import.meta.url),
    'evaluation.labelColumn': 'Species',
  },
  // Braise's own stages prepare the features, and are saved with the model.
  featurePipeline: {
    createPipeline: () =>
      new Pipeline([
        new Imputer({ inputCols: MEASURES, outputCols: FILLED }),
        new VectorAssembler({ inputCols: FILLED, outputCol: 'measures' }),
        new StandardScaler({ inputCol: 'measures', outputCol: 'features', withMean: true }),
      ]),
  },
  pipeline: new Neighbours(),
  tuning: { config: { k: [1, 5, 25] }, metric: 'ACCURACY', trainRatio: 0.7 },
});
