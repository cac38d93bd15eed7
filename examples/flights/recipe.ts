import {
  DatasetTransformer,
  GBTRegressor,
  Pipeline,
  PipelineFactory,
  StringIndexer,
  VectorAssembler,
  defineRecipe,
} from 'braise';
import type { ConfigProperties, DataFrame } from 'braise';

class Calendar extends DatasetTransformer {
  transform(config: ConfigProperties, flights: DataFrame) {
    return flights
      .withColumn('month', 'month(date)')
      .withColumn('day', 'day(date)')
      .withColumn('weekday', 'isodow(date)')
      .withColumn('hour', 'hour(date)')
      .withColumn('minute', 'minute(date)');
  }
}

class Delays extends PipelineFactory {
  override apply(config: ConfigProperties) {
    return new Pipeline([
      new StringIndexer({ inputCols: ['origin', 'destination'], outputCols: ['from', 'to'] }),
      new VectorAssembler({ inputCols: ['month', 'day', 'weekday', 'hour', 'minute', 'distance', 'from', 'to'] }),
      new GBTRegressor({
        labelCol: config.string('evaluation.labelColumn', 'delay'),
        maxIter: config.number('n_estimators', 100),
        maxDepth: config.number('max_depth', 6),
        stepSize: config.number('learning_rate', 0.1),
      }),
    ]);
  }
}

export default defineRecipe({
  name: 'flights',
  transformer: new Calendar(),
  pipeline: new Delays(),
  config: {
    // The table has dates, and would be tested on its newest rows. This model describes one half-year.
    'evaluation.split': 'random',
    // Many flights are exactly on time, which leaves a percentage error undefined.
    'evaluation.metrics': 'MAE,RMSE,R2',
  },
});
