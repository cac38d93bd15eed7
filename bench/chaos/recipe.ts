// The recipe that is killed. It has all six components and tuning, so that every stage has work to do.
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

const STAGES = 'load transform check split trial features train evaluate register compare plan score save'.split(' ');

export default defineRecipe({
  name: 'chaos',
  // One real failure would end the run, so a kill that was counted as one cannot go unnoticed.
  stages: Object.fromEntries(STAGES.map((name) => [name, { attempts: 1 }])),
  tuning: (config) => (config.boolean('tune', false) ? { config: { depth: [4, 6] }, folds: 2 } : undefined),
  loader: { load: (config, session) => DataLoader.prototype.load(config, session) },
  transformer: {
    transform: (config, rows) => rows.withColumn('before', 'lag(x) over (partition by kind order by id)'),
  },
  featurePipeline: {
    createPipeline: () => new Pipeline([new StringIndexer({ inputCol: 'kind', outputCol: 'k' })]),
  },
  pipeline: {
    train(config, rows) {
      rows.session.host.progress = (fraction) => appendFileSync('progress.log', `${Date.now()} ${fraction}\n`);
      const trees = new GBTRegressor({
        labelCol: 'y',
        maxIter: config.number('trees'),
        maxDepth: config.number('depth', 6),
        subsamplingRate: 0.7,
      });
      return new Pipeline([new VectorAssembler({ inputCols: ['x', 'z', 'k', 'before'] }), trees]).fit(rows);
    },
    score: (config, rows, model) => model.transform(rows),
  },
  evaluator: {
    split: (config, rows) => MLEvaluator.prototype.split(config, rows),
    evaluate: (config, model, rows) => MLEvaluator.prototype.evaluate(config, model, rows),
  },
  saver: { save: (config, rows) => DataSaver.prototype.save(config, rows) },
});
