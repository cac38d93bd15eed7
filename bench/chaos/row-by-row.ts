// A recipe whose pieces flow from loading to scoring.
import { GBTRegressor, Pipeline, VectorAssembler, defineRecipe } from 'braise';

export default defineRecipe({
  name: 'row-by-row',
  stages: { load: { attempts: 1 }, transform: { attempts: 1 }, score: { attempts: 1 }, save: { attempts: 1 } },
  transformer: { transform: (config, rows) => rows.withColumn('wave', 'sin(x)') },
  pipeline: {
    apply: () =>
      new Pipeline([
        new VectorAssembler({ inputCols: ['wave', 'z'] }),
        new GBTRegressor({ labelCol: 'y', maxIter: 10 }),
      ]),
  },
});
