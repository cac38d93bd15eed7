// Forecasts each store's sales for next week, after Adobe's Retail Sales recipe.
import {
  DataLoader,
  DataSaver,
  DatasetTransformer,
  FeaturePipelineFactory,
  GBTRegressor,
  MLEvaluator,
  ParamMap,
  Pipeline,
  PipelineFactory,
  SQLTransformer,
  StringIndexer,
  VectorAssembler,
  defineRecipe,
  sql,
} from 'braise';
import type { ConfigProperties, DataFrame, Session } from 'braise';

class SalesLoader extends DataLoader {
  override load(config: ConfigProperties, session: Session) {
    const key = { train: 'trainingDataSetId', score: 'scoringDataSetId', features: 'inputDataSetId' }[config.task];
    return session.read(config.require(key), { dateFormat: config.require('dateFormat') });
  }

  /** The dataset is all that it reads, and Braise watches that itself. */
  override fingerprint() {
    return 'dataset';
  }
}

/** A store's sales some weeks from this one. Going by date, not by row, keeps a missing week from shifting the rest. */
function salesAt(weeks: number, to = weeks) {
  const edge = (week: number) => `interval ${Math.abs(week) * 7} days ${week < 0 ? 'preceding' : 'following'}`;
  return `avg(weeklySales) over (partition by store order by date range between ${edge(weeks)} and ${edge(to)})`;
}

class SalesHistory extends DatasetTransformer {
  async transform(config: ConfigProperties, sales: DataFrame) {
    // Adobe's feature pipeline trains and scores on what the feature job saved, which has its history already.
    const isTransformed = (await sales.schema()).some(({ name }) => name === 'weeklySalesLag');
    if (isTransformed) return sales.drop('storeTypeIndex', 'features');
    const history = sales
      .withColumn('week', 'week(date)')
      .withColumn('weeklySalesLag', salesAt(-1))
      .withColumn('weeklySalesDiff', 'weeklySales / nullif(weeklySalesLag, 0) - 1')
      .withColumn('monthRatio', `${salesAt(-3, 0)} / nullif(weeklySales, 0)`)
      .withColumn('lastYearRatio', `${salesAt(-51)} / nullif(${salesAt(-52)}, 0)`);
    // Scoring needs no label, and keeps every week: the newest is the one worth forecasting.
    if (config.task === 'score') return history;
    return history
      .withColumn('weeklySalesAhead', salesAt(1))
      .withColumn('weeklySalesScaled', salesAt(2))
      .withColumn('growth', 'weeklySalesAhead / nullif(weeklySales, 0)')
      .dropNulls('weeklySalesLag', 'weeklySalesAhead', 'weeklySalesScaled');
  }
}

class SalesFeatures extends FeaturePipelineFactory {
  createPipeline() {
    const sales = ['weeklySales', 'weeklySalesLag', 'weeklySalesDiff', 'monthRatio', 'lastYearRatio'];
    const store = ['store', 'storeTypeIndex', 'storeSize'];
    const world = ['week', 'isHoliday', 'temperature', 'regionalFuelPrice', 'markDown', 'cpi', 'unemployment'];
    return new Pipeline([
      new StringIndexer({ inputCol: 'storeType', outputCol: 'storeTypeIndex' }),
      new VectorAssembler({ inputCols: [...sales, ...store, ...world] }),
    ]);
  }
}

/** The trees learn next week's sales as a multiple of this week's, which small and large stores have in common. */
class SalesForecast extends PipelineFactory {
  private readonly trees = new GBTRegressor({
    labelCol: 'growth',
    predictionCol: 'expectedGrowth',
    minInstancesPerNode: 20,
  });

  override apply() {
    const toSales = new SQLTransformer({
      statement: 'select *, expectedGrowth * weeklySales as prediction from __THIS__',
    });
    return new Pipeline([this.trees, toSales]);
  }

  override getParamMap(config: ConfigProperties) {
    return new ParamMap()
      .put(this.trees, 'maxIter', config.number('n_estimators'))
      .put(this.trees, 'maxDepth', config.number('max_depth'))
      .put(this.trees, 'stepSize', config.number('learning_rate'));
  }
}

/** A forecast is judged on weeks that come after all those it learned from. */
class LaterWeeks extends MLEvaluator {
  override split(config: ConfigProperties, sales: DataFrame) {
    const early = sql`date <= ${config.require('lastTrainingDate')}::date`;
    return [sales.filter(early), sales.filter(sql`not (${early})`)];
  }
}

class ForecastSaver extends DataSaver {
  override save(config: ConfigProperties, scored: DataFrame) {
    const datasetId = config.require('scoringResultsDataSetId');
    // In the Platform, these are the fields of Adobe's schema for the results.
    if (/^(aep:|[\da-f]{24}$)/.test(datasetId))
      return scored.select('date::VARCHAR as date', 'store', 'prediction').write(datasetId);
    const forecast = scored.drop(
      'week',
      'weeklySalesLag',
      'weeklySalesDiff',
      'monthRatio',
      'lastYearRatio',
      'expectedGrowth',
    );
    return forecast.write(datasetId);
  }
}

const synthetic = new URL('synthetic-sales.csv', import.meta.url);

export default defineRecipe({
  name: 'retail',
  loader: new SalesLoader(),
  transformer: new SalesHistory(),
  featurePipeline: new SalesFeatures(),
  pipeline: new SalesForecast(),
  evaluator: new LaterWeeks(),
  saver: { score: new ForecastSaver() },
  config: {
    trainingDataSetId: synthetic,
    scoringDataSetId: synthetic,
    inputDataSetId: synthetic,
    dateFormat: '%m/%d/%y',
    lastTrainingDate: '2012-01-27',
    n_estimators: 100,
    max_depth: 3,
    learning_rate: 0.1,
    'evaluation.labelColumn': 'weeklySalesAhead',
    'evaluation.scalingColumn': 'weeklySalesScaled',
  },
});
