import { BraiseError } from '../../src/base/errors.js';
import { listNames } from '../../src/base/text.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { namesOf, type Field } from '../../src/data/field.js';
import type { Metric } from '../../src/evaluation/metric.js';
import { MAIN_METRICS, METRICS, metricNamed } from '../../src/evaluation/metrics.js';
import { foldRows, splitRows } from '../../src/evaluation/splits.js';
import { splittingOf } from '../../src/evaluation/splitting.js';
import { listen } from '../../src/ml/messages.js';
import { saveStages } from '../../src/ml/persistence.js';
import type { TrainedModel } from '../../src/ml/trained-model.js';
import { fitModel, pipelineToFit } from '../../src/model/fitting.js';
import { reviveModel, withChoice, type Scope } from '../../src/model/saved-model.js';
import type { Search, Trial } from '../../src/recipe/search.js';
import type { StageBody } from '../stage-body.js';
import { runEvaluator, scalarMetrics } from './evaluation.js';

/** Gives `[train, validation]`, parted in the way that the config parts training from test rows. */
async function partsOf(
  { config }: Scope,
  data: DataFrame,
  { folds, trainRatio }: Search,
  fold: number,
): Promise<DataFrame[]> {
  const own = await splittingOf(config, data);
  // With the seed of the first split, no training row would be drawn into the last fold.
  const splitting = { ...own, seed: own.seed + 1 };
  const parts = await (folds === 1 ? splitRows(data, splitting, trainRatio) : foldRows(data, splitting, fold, folds));
  if ((await parts[0].count()) > 0 && (await parts[1].count()) > 0) return parts;
  throw new BraiseError(
    `Fold ${fold + 1} has no rows to train or to validate on. Tune with fewer folds, or give more data.`,
  );
}

/** Every fitted stage, the feature pipeline's too, learns from these rows alone. */
async function fitAll(scope: Scope, rows: DataFrame): Promise<TrainedModel> {
  const fitted =
    scope.recipe.featurePipeline && (await (await pipelineToFit(scope, 'featurePipeline')).fitTransform(rows));
  const features = fitted ? saveStages(fitted.model, scope.recipe.customStages) : [];
  return reviveModel(
    scope,
    await fitModel(scope, fitted?.transformed ?? rows, { inputs: await rows.schema(), features }),
  );
}

function resultOf(metrics: Metric[], search: Search): Trial {
  const scores = scalarMetrics(metrics);
  const names = Object.keys(scores);
  const builtIn = (name: string) => metricNamed(name) && METRICS[metricNamed(name)!];
  const main =
    Object.values(MAIN_METRICS).find((name) => names.includes(name)) ?? names.find((name) => builtIn(name)?.better);
  const wanted = search.metric ?? main ?? names.at(0) ?? '';
  const metric =
    names.find((name) => name === wanted) ?? names.find((name) => builtIn(name) && builtIn(name) === builtIn(wanted));
  if (metric === undefined) {
    throw new BraiseError(
      `The recipe's tuning goes by "${wanted}", which the evaluator does not give as a number. It gives ${listNames(names) || 'none'}.`,
    );
  }
  const better = search.better ?? builtIn(metric)?.better;
  if (!better)
    throw new BraiseError(`Say in the recipe's tuning which way "${metric}" points: better: 'higher' or 'lower'.`);
  return { metric, better, score: scores[metric], reason: metrics.find(({ name }) => name === metric)?.reason };
}

/** Fits one choice on one fold. */
export const trial: StageBody<'trial'> = (context, input) =>
  context.cached([context.code], async () => {
    const { store, session } = context;
    // The train stage tells of whatever holds for the winner.
    listen(session, { warning: () => undefined });
    session.host.loadedColumns = namesOf(await store.getValue<Field[]>(input.schema));
    const search = await store.getValue<Search>(input.search);
    const [train, validation] = await partsOf(context, await context.open(input.data), search, input.fold);
    const scope = withChoice(context, search.choices[input.choice]);
    const model = await fitAll(scope, train);
    const only = search.metric && metricNamed(search.metric);
    const config = only ? scope.config.with({ 'evaluation.metrics': only }) : scope.config;
    const result = resultOf(await runEvaluator(context.recipe, config, model, validation), search);
    const read = new Set(context.configRead.map(([key]) => key));
    const unread = Object.keys(scope.choice!.config).filter((key) => !read.has(key));
    return { result: await store.putValue({ ...result, unread }, 'the trial'), rows: input.data.rows };
  });
