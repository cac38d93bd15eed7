import { GBTRegressor, Pipeline, StringIndexer, VectorAssembler, defineRecipe } from 'braise';

export default defineRecipe({
  name: 'sales',

  // Runs on the whole table, before training and before scoring. Expressions are DuckDB's SQL.
  transformer: {
    transform: (config, sales) =>
      sales
        .withColumn('lastWeek', 'lag(sales) over (partition by store order by date)')
        .withColumn('month', 'month(date)'),
  },

  pipeline: {
    apply: (config) =>
      new Pipeline([
        new StringIndexer({ inputCol: 'store', outputCol: 'storeIndex' }),
        new VectorAssembler({ inputCols: ['storeIndex', 'month', 'promotion', 'lastWeek'] }),
        new GBTRegressor({ labelCol: 'sales', maxIter: config.number('trees', 100), maxDepth: 3 }),
      ]),
  },

  // Defaults, which --config and --set override. This one tests on the latest weeks, as a forecast should be.
  config: { 'evaluation.timeColumn': 'date' },
});
