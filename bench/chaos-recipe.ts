// The recipe that bench/chaos.js runs. Each component notes when it works, so that lost time can be measured.
import { appendFileSync } from 'node:fs';
import {
  DataLoader,
  DataSaver,
  GBTRegressor,
  MLEvaluator,
  Pipeline,
  StringIndexer,
  VectorAssembler,
  defineRecipe,
} from 'braise';

function working<T>(result: T, progress = ''): T {
  appendFileSync('work.log', `${Date.now()} ${progress}\n`);
  return result;
}

export default defineRecipe({
  name: 'chaos',
  // One real failure would end the run, so a kill that was counted as one cannot go unnoticed.
  stages: Object.fromEntries(
    ['load', 'transform', 'split', 'features', 'train', 'evaluate', 'register', 'plan', 'score', 'save'].map((name) => [
      name,
      { attempts: 1 },
    ]),
  ),
  loader: { load: (config, session) => working(DataLoader.prototype).load(config, session) },
  transformer: {
    transform: (config, rows) => working(rows).withColumn('before', 'lag(x) over (partition by kind order by id)'),
  },
  featurePipeline: {
    createPipeline: () => working(new Pipeline([new StringIndexer({ inputCol: 'kind', outputCol: 'k' })])),
  },
  pipeline: {
    train(config, rows) {
      rows.session.host.progress = (fraction) => working(undefined, String(fraction));
      const trees = new GBTRegressor({
        labelCol: 'y',
        maxIter: config.number('trees'),
        maxDepth: 6,
        subsamplingRate: 0.7,
      });
      return working(new Pipeline([new VectorAssembler({ inputCols: ['x', 'z', 'k', 'before'] }), trees])).fit(rows);
    },
    score: (config, rows, model) => working(model).transform(rows),
  },
  evaluator: {
    split: (config, rows) => working(MLEvaluator.prototype).split(config, rows),
    evaluate: (config, model, rows) => working(MLEvaluator.prototype).evaluate(config, model, rows),
  },
  saver: { save: (config, rows) => working(DataSaver.prototype).save(config, rows) },
});
