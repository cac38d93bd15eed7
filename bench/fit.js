// Braise's side of bench/peers/fit.py: node bench/fit.js TABLE amounts|classes.
import { GBTClassifier, GBTRegressor, VectorAssembler } from '../dist/index.js';
import { seconds, withSession } from './support.js';

const [file, kind] = process.argv.slice(2);
await withSession(async (session) => {
  const table = session.read(file);
  const inputCols = (await table.columns()).slice(0, -1);
  const numbered = table.withColumn('n', 'row_number() over () - 1');
  // As in a run, the learner gets a checkpoint, which it has yet to decode.
  async function checkpoint(condition) {
    const part = `${file}.part.parquet`;
    await numbered.filter(condition).drop('n').write(part);
    const rows = session.read(part);
    await rows.count();
    return new VectorAssembler({ inputCols }).transform(rows);
  }
  const [train, test, all] = [await checkpoint('n % 5 > 0'), await checkpoint('n % 5 = 0'), await checkpoint('true')];
  const learner = new (kind === 'classes' ? GBTClassifier : GBTRegressor)({ labelCol: 'y', maxIter: 100, maxDepth: 6 });
  let model;
  const fit = await seconds(async () => (model = await learner.fit(train)));
  // As typed arrays, which is how a later stage or the evaluator gets them.
  const predictions = [];
  const predict = await seconds(async () => {
    for await (const { columns } of model.transform(all).columnBatches([{ name: 'prediction', as: 'number' }]))
      predictions.push(columns[0].values);
  });
  const measure =
    kind === 'classes' ? '-avg(ln(if(y = 1, probability_1, probability_0)))' : 'sqrt(avg((y - prediction) ** 2))';
  const [{ loss }] = await model.transform(test).groupBy().agg(`${measure} as loss`).collect();
  console.log(JSON.stringify({ fit, predict, loss }));
});
